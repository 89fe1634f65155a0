"""Models as people write them, against the solvers that come with CVXPY."""

import math

from bench import DATA
from bench.compare import peers, runs
from bench.compare.models import EVERYDAY, FURTHER
from bench.compare.relaxations import RELAXATIONS
from bench.compare.results import Case, Run
from bench.compare.suites.suite import PEERS, Settings, suite

FOR_QICS = ["phase_synchronisation", "tomography", "phase_lift", "diamond_distance"]
# The tolerances that each peer may need, the loosest first.
TOLERANCES = {"SCS": (1e-3, 1e-4, 1e-5, 1e-6), "Clarabel": peers.INTERIOR_TOLERANCES}
QUADRATIC_PROGRAMS = sorted(file.stem for file in (DATA / "maros").glob("*.mat"))


def _run(name: str, solver: str, tolerance: float, settings: Settings) -> Run:
    rest = tolerance, settings.scale, settings.seed, settings.limit
    if solver == "QICS":
        return runs.script(solver, "qics_models", name, *rest, limit=settings.limit)
    return runs.script(solver, "modelled", name, solver.upper(), *rest, limit=settings.limit)


def _race(name: str, solvers: list[str], settings: Settings) -> Case:
    """The optimum is wpmm's at more digits, where it reaches them; the peers then bear it out."""
    ours = _run(name, "wpmm", peers.GOAL, settings)
    closer = ours if ours.failure else _run(name, "wpmm", 1e-5, settings)
    optimum = math.nan if closer.failure else closer.objective

    def peer(solver: str) -> Run:
        tolerances = TOLERANCES.get(solver, peers.INTERIOR_TOLERANCES)
        # With no optimum to hold it against, only the tightest can be trusted.
        tried = tolerances[-1:] if closer.failure else tolerances
        attempts = (_run(name, solver, tolerance, settings) for tolerance in tried)
        return peers.first_accurate(attempts, optimum, settings.limit)

    return Case([ours, *map(peer, solvers)], optimum)


@suite(EVERYDAY, 20, PEERS)
def everyday(name: str, settings: Settings) -> Case:
    """Everyday CVXPY models against SCS and Clarabel, once CVXPY has compiled them"""
    return _race(name, list(TOLERANCES), settings)


@suite(FURTHER, 20, PEERS)
def further(name: str, settings: Settings) -> Case:
    """CVXPY models from other fields against SCS and Clarabel, once CVXPY has compiled them"""
    return _race(name, list(TOLERANCES), settings)


@suite(FOR_QICS, 20)
def hermitian(name: str, settings: Settings) -> Case:
    """Complex models through CVXPY against QICS in its own Hermitian cones"""
    return _race(name, ["QICS"], settings)


@suite(RELAXATIONS, 40, PEERS)
def relaxations(name: str, settings: Settings) -> Case:
    """Large relaxations and polytopes as composites, against SCS and Clarabel"""
    return _race(name, list(TOLERANCES), settings)


@suite(["200", "400", "800"], 20)
def cuts(name: str, settings: Settings) -> Case:
    """Five rounds of triangle cuts on so many vertices, warm against cold, solve time"""
    rest = settings.size(int(name)), settings.seed
    starts = "warm", "cold"
    return Case([runs.script(s, "cutting", s, *rest, limit=settings.limit) for s in starts])


@suite(["backtest"], 20)
def backtest(name: str, settings: Settings) -> Case:
    """A day of a backtest against Clarabel, a whole `problem.solve`"""
    # Its objective is near 1e-4, and Clarabel's gap is absolute.
    theirs = _run(name, "Clarabel", 1e-8, settings)
    return Case([_run(name, "wpmm", peers.GOAL, settings), theirs], theirs.objective)


@suite(QUADRATIC_PROGRAMS, 20, PEERS, needs_data=True)
def quadratic(name: str, settings: Settings) -> Case:
    """Small Maros-Meszaros problems against PIQP, solve time"""

    def run(solver: str, tolerance: float) -> Run:
        arguments = DATA / "maros" / f"{name}.mat", solver.upper(), tolerance
        return runs.script(solver, "quadratic_programs", *arguments, limit=settings.limit)

    optimum = run("Clarabel", 1e-8).objective
    attempts = (run("PIQP", tolerance) for tolerance in peers.INTERIOR_TOLERANCES)
    theirs = peers.first_accurate(attempts, optimum, settings.limit)
    return Case([run("wpmm", peers.GOAL), theirs], optimum)
