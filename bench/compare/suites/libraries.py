"""The reference problems: Gset, SDPLIB, DIMACS, CBLIB and the paper's covariance data."""

import statistics
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bench.compare import instances, peers
from bench.compare.results import Case, Run
from bench.compare.suites.suite import PEERS, RELEASE, Settings, suite

GRAPHS = ["G1", "G22", "G55", "G67", "G81"]
PROGRAMS = ["theta4", "theta6", "thetaG11", "gpp500-1", "qpG11"]
COVARIANCES = ["paper-r5", "paper-r10", "paper-r20"]
ILL_CONDITIONED = [
    *("arch0", "control1", "control4", "control7", "hinf1", "qap5", "qap7", "qap9"),
    *("truss1", "truss4", "vib3", "rose13", "neu1g", "taha1a", "minphase", "trto3", "OH_2Pi"),
]
SECOND_ORDER = ["nb", "nql30", "sched_50_50_orig", "filter48_socp", "sambal", "chainsing_1000_1"]
SEEDS = 5
# A peer run to our true error need not go below this; references have 8 digits.
LEAST_ERROR = 1e-6


def _race(ours: Run, names: Sequence[str], file: Path, optimum: float, limit: float) -> Case:
    others = [run for name in names for run in peers.sdp_solver(name, file, optimum, limit)]
    return Case([ours, *others], optimum)


@suite(GRAPHS, 30, PEERS, needs_data=True)
def maxcut(name: str, settings: Settings) -> Case:
    """Max-Cut on Gset against SDPLR and LoRADS, whole process"""
    (family, graph), optimum = instances.reference(name)
    ours = settings.wpmm(family, graph, whole=True)
    file = instances.graph_as_sdpa(Path(graph))
    return _race(ours, ["SDPLR", "LoRADS"], file, optimum, settings.limit)


# These graphs are in the profile already. The Mixing method gives no bound.
@suite(GRAPHS, 30, needs_data=True)
def mixing(name: str, settings: Settings) -> Case:
    """Max-Cut on Gset against the Mixing method at our true error, solve time"""
    (family, graph), optimum = instances.reference(name)
    ours = settings.wpmm(family, graph)
    error = peers.GOAL if ours.failure else max(ours.error(optimum), LEAST_ERROR)
    others = peers.mixing(instances.graph_copy(Path(graph)), optimum, error, settings.limit)
    return Case([ours, *others], optimum)


def _against_sdp_solvers(name: str, solvers: Sequence[str], settings: Settings) -> Case:
    (family, given), optimum = instances.reference(name)
    file = instances.plain_sdpa(Path(given))
    # The SDPA form of a SeDuMi file has the other sign.
    optimum *= -1 if ".mat" in Path(given).suffixes else 1
    return _race(settings.wpmm(family, file, whole=True), solvers, file, optimum, settings.limit)


@suite(PROGRAMS, 30, PEERS, needs_data=True)
def sdp(name: str, settings: Settings) -> Case:
    """SDPLIB against CSDP, SDPLR and LoRADS, whole process"""
    return _against_sdp_solvers(name, ["CSDP", "SDPLR", "LoRADS"], settings)


@suite(ILL_CONDITIONED, 30, PEERS, needs_data=True)
def newton(name: str, settings: Settings) -> Case:
    """Ill-conditioned SDPs against CSDP and SDPA, whole process"""
    return _against_sdp_solvers(name, ["CSDP", "SDPA"], settings)


@suite(SECOND_ORDER, 30, PEERS, needs_data=True)
def cones(name: str, settings: Settings) -> Case:
    """Second-order cone programs against Clarabel, solve time"""
    (family, file), optimum = instances.reference(name)
    ours = settings.wpmm(family, file)
    return Case([ours, peers.clarabel(Path(file), optimum, settings.limit)], optimum)


@suite(COVARIANCES, 120, PEERS, needs_data=True)
def covariance(name: str, settings: Settings) -> Case:
    """The paper's covariance data against SCS through CVXPY, solve time"""
    arguments, optimum = instances.reference(name)
    ours = settings.wpmm(*arguments)
    return Case([ours, peers.scs(arguments[1::2], optimum, settings.limit)], optimum)


def _over_seeds(runs: Sequence[Run], optimum: float) -> Run:
    """The mean time, with the worst answer."""
    worst = max(runs, key=lambda run: (bool(run.failure), run.error(optimum)))
    return replace(worst, seconds=statistics.mean(run.seconds for run in runs))


@suite([*GRAPHS, *PROGRAMS, *COVARIANCES], 30, RELEASE, needs_data=True)
def release(name: str, settings: Settings) -> Case:
    """Gset, SDPLIB and covariance against the last release, mean solve time over five seeds"""
    arguments, optimum = instances.reference(name)
    seeded = [replace(settings, seed=settings.seed + k) for k in range(SEEDS)]
    pairs = [(each.wpmm(*arguments), each.release(*arguments)) for each in seeded]
    return Case([_over_seeds(runs, optimum) for runs in zip(*pairs, strict=True)], optimum)


@suite(GRAPHS, 30, needs_data=True)
def variants(name: str, settings: Settings) -> Case:
    """Max-Cut on Gset at 1e-6 and with --no-refine, solve time"""
    arguments, optimum = instances.reference(name)
    runs = [
        settings.wpmm(*arguments),
        settings.wpmm(*arguments, "--tolerance", 1e-6, name="1e-6"),
        settings.wpmm(*arguments, "--no-refine", name="no-refine"),
    ]
    return Case(runs, optimum)
