"""The comparisons. In each case the first run is set against the fastest of the rest."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from bench.compare import instances, peers
from bench.compare.runs import Run, wpmm

GRAPHS = ["G1", "G22", "G55", "G67", "G81"]
PROGRAMS = ["theta4", "theta6", "thetaG11", "gpp500-1", "qpG11"]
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
        covariance,
        planted,
        methods,
        variants,
        scaling,
        threads,
    )
}
