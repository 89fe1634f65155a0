"""The comparisons. In each case the first run is set against the fastest of the rest."""

import math
import os
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from bench import BIN
from bench.compare import instances, interior_point, peers
from bench.compare.runs import Run, wpmm

GRAPHS = ["G1", "G22", "G55", "G67", "G81"]
PROGRAMS = ["theta4", "theta6", "thetaG11", "gpp500-1", "qpG11"]
ILL_CONDITIONED = [
    *(
        f"sdplib/{name}.dat-s"
        for name in (
            "arch0",
            "control1",
            "control4",
            "hinf1",
            "qap5",
            "qap7",
            "qap9",
            "truss1",
            "truss4",
        )
    ),
    "sdplib/control7.dat-s.gz",
    "other/vib3.dat-s",
    *(f"other/{name}.dat-s.gz" for name in ("rose13", "neu1g", "taha1a")),
    *(f"sedumi/{name}" for name in ("minphase.mat.gz", "trto3.mat", "OH_2Pi.mat")),
]
SECOND_ORDER = [
    *(f"sedumi/{name}.mat.gz" for name in ("nb", "nql30", "sched_50_50_orig", "filter48_socp")),
    *(f"cbf/{name}.cbf.gz" for name in ("sambal", "chainsing_1000_1")),
]
SEEDS = 5
# A peer run to our true error need not go below this; references have 8 digits.
LEAST_ERROR = 1e-6
# Each penalty is a little above the spectral norm of the noise.
PLANTED = {
    "matrix": ((2000, 2000), 50.0, 0.05),
    "robust-pca": ((2000, 2000), 0.0, 1 / math.sqrt(2000)),
    "tensor": ((150, 150, 150), 90.0, 0.0),
}


@dataclass
class Case:
    name: str
    optimum: float  # NaN if unknown.
    runs: list[Run]


def _graphs(names: list[str]) -> Iterator[tuple[str, Path, float]]:
    for name in names:
        arguments, optimum = instances.reference(f"gset/{name}.txt")
        yield name, Path(arguments[1]), optimum


def _against(solvers: list[str], names: list[str], limit: float) -> Iterator[Case]:
    for name, graph, optimum in _graphs(names):
        others = peers.sdp_solvers(solvers, instances.graph_as_sdpa(graph), optimum, limit)
        yield Case(name, optimum, [wpmm("maxcut", graph, whole=True), *others])


def _planted(family: str) -> list[object]:
    shape, nuclear, l1 = PLANTED[family]
    flags = ["--nuclear", nuclear] * (nuclear > 0) + ["--l1", l1] * (l1 > 0)
    return [family, instances.planted(family, shape), *flags]


def _torus(side: int) -> list[object]:
    return ["maxcut", instances.torus(side), "--tolerance", 1e-3]


def _completion(n: int) -> list[object]:
    return ["matrix", instances.completion(n), "--nuclear", 2, "--tolerance", 1e-3]


def csdp(limit: float) -> Iterator[Case]:
    """Max-Cut against CSDP, whole process"""
    return _against(["CSDP"], GRAPHS[:2], limit)


def maxcut(limit: float) -> Iterator[Case]:
    """Max-Cut against SDPLR and LoRADS, whole process"""
    return _against(["SDPLR", "LoRADS"], GRAPHS, limit)


def mixing(limit: float) -> Iterator[Case]:
    """Max-Cut against the Mixing method at our true error, solve time"""
    for name, graph, optimum in _graphs(GRAPHS):
        ours = wpmm("maxcut", graph)
        error = max(ours.error(optimum), LEAST_ERROR)
        others = peers.mixing(instances.graph_copy(graph), optimum, error, limit)
        yield Case(name, optimum, [ours, *others])


def sdp(limit: float) -> Iterator[Case]:
    """SDPLIB against CSDP, SDPLR and LoRADS, whole process"""
    for name in PROGRAMS:
        arguments, optimum = instances.reference(f"sdplib/{name}.dat-s")
        others = peers.sdp_solvers(list(peers.SDP_SOLVERS), Path(arguments[1]), optimum, limit)
        yield Case(name, optimum, [wpmm(*arguments, whole=True), *others])


def _within(limit: float, *arguments: object, whole: bool = False) -> Run:
    """A failure is charged the limit."""
    run = wpmm(*arguments, "--time-limit", limit, whole=whole)
    return run if run.finished else replace(run, seconds=max(run.seconds, limit))


def newton(limit: float) -> Iterator[Case]:
    """Ill-conditioned SDPs against CSDP and SDPA, whole process"""
    for name in ILL_CONDITIONED:
        (family, given), optimum = instances.reference(name)
        file = instances.plain_sdpa(Path(given))
        # The SDPA form of a SeDuMi file has the other sign.
        optimum *= -1 if ".mat" in name else 1
        runs = [_within(limit, family, file, whole=True)]
        for peer in ("CSDP", "SDPA"):
            runs += interior_point.sdp_solver(peer, file, optimum, limit)
        yield Case(file.stem, optimum, runs)


def cones(limit: float) -> Iterator[Case]:
    """Second-order cone programs against Clarabel, solve time"""
    for name in SECOND_ORDER:
        arguments, optimum = instances.reference(name)
        peer = interior_point.clarabel(Path(arguments[1]), optimum, limit)
        yield Case(Path(name).name.split(".")[0], optimum, [_within(limit, *arguments), peer])


def release(_limit: float) -> Iterator[Case]:
    """Against the last release, mean solve time over five seeds"""
    folder = os.environ.get("WPMM_RELEASE_BIN_DIR")
    if folder is None:
        peers.missing.add("the last release (WPMM_RELEASE_BIN_DIR)")
    builds = {"wpmm": BIN} | ({"release": Path(folder)} if folder else {})
    for file in [f"gset/{g}.txt" for g in GRAPHS] + [f"sdplib/{p}.dat-s" for p in PROGRAMS]:
        arguments, optimum = instances.reference(file)
        seeds = [
            [wpmm(*arguments, "--seed", seed, name=n, programs=p) for n, p in builds.items()]
            for seed in range(SEEDS)
        ]
        runs = [
            replace(
                each[0],
                seconds=statistics.mean(run.seconds for run in each),
                finished=all(run.finished for run in each),
            )
            for each in zip(*seeds, strict=True)
        ]
        yield Case(Path(file).stem, optimum, runs)


def covariance(_limit: float) -> Iterator[Case]:
    """The paper's covariance data against SCS through CVXPY, solve time"""
    for name in ["paper-r5", "paper-r10", "paper-r20"]:
        arguments, optimum = instances.reference(f"covariance/{name}.npy")
        scs = peers.script("SCS", "scs_covariance", *arguments[1::2])
        yield Case(name, optimum, [wpmm(*arguments), scs])


def planted(limit: float) -> Iterator[Case]:
    """Planted low-rank data against NumPy ADMM at our true error, solve time"""
    for family, (_, nuclear, l1) in PLANTED.items():
        arguments = _planted(family)
        ours, exact = wpmm(*arguments), wpmm(*arguments, "--tolerance", 1e-7)
        if not exact.finished:
            raise RuntimeError(f"there is no certified reference for {family}")
        target = exact.objective * (1 + max(ours.error(exact.objective), LEAST_ERROR))
        admm = peers.script("ADMM", "numpy_admm", *arguments[:2], nuclear, l1, target, 4 * limit)
        yield Case(family, exact.objective, [ours, admm])


def methods(limit: float) -> Iterator[Case]:
    """The default method against the paper's and CGAL at the same tolerance, solve time"""
    common = ["--time-limit", limit, "--max-iterations", 10**8, "--oracle-tolerance", 0.01]
    for name, graph, optimum in _graphs(GRAPHS[:1]):
        paper = ["--method", "paper", "--max-rank", 13, "--line-search"]
        runs = [
            wpmm("maxcut", graph),
            wpmm("maxcut", graph, *common, *paper, name="paper"),
            wpmm("maxcut", graph, *common, "--method", "cgal", name="cgal"),
        ]
        yield Case(name, optimum, runs)


def variants(limit: float) -> Iterator[Case]:
    """Max-Cut at 1e-6 and with --no-refine, solve time"""
    for name, graph, optimum in _graphs(GRAPHS):
        runs = [
            wpmm("maxcut", graph),
            wpmm("maxcut", graph, "--time-limit", limit, "--tolerance", 1e-6, name="1e-6"),
            wpmm("maxcut", graph, "--time-limit", limit, "--no-refine", name="no-refine"),
        ]
        yield Case(name, optimum, runs)


def scaling(_limit: float) -> Iterator[Case]:
    """Ten times the size at 1e-3, solve time"""
    for name, small, large in [
        ("torus", _torus(316), _torus(1000)),
        ("completion", _completion(10**4), _completion(10**5)),
    ]:
        yield Case(name, math.nan, [wpmm(*small, name="small"), wpmm(*large, name="large")])


def threads(_limit: float) -> Iterator[Case]:
    """Two threads against one, solve time"""
    problems = {"torus": _torus(1000), "completion": _completion(10**5)}
    for name, arguments in (problems | {family: _planted(family) for family in PLANTED}).items():
        runs = [wpmm(*arguments, threads=2, name="two"), wpmm(*arguments, name="one")]
        yield Case(name, math.nan, runs)


SUITES: dict[str, Callable[[float], Iterator[Case]]] = {
    suite.__name__: suite
    for suite in (
        csdp,
        maxcut,
        mixing,
        sdp,
        newton,
        cones,
        release,
        covariance,
        planted,
        methods,
        variants,
        scaling,
        threads,
    )
}
