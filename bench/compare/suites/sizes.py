"""wpmm against itself, as problems grow and with a second thread."""

from bench.compare import instances
from bench.compare.results import ALLOWED_ERROR, Case
from bench.compare.suites import applications
from bench.compare.suites.suite import Settings, suite

LOOSE = 1e-3
# These runs wait on memory, whose speed on a shared machine swings by a factor of two.
REPEATS = 3
# The smaller size of each problem that is grown tenfold.
SMALLER = {"mesh": 40_000, "torus": 10**5, "completion": 10**4}


def _grown(name: str, size: int, settings: Settings) -> list[object]:
    if name == "mesh":
        return applications.workload("maxcut_mesh", settings, size)
    if name == "torus":
        return ["maxcut", instances.torus(settings.size(size), settings.seed), "--tolerance", LOOSE]
    file = instances.completion(settings.size(size), settings.seed)
    return ["matrix", file, "--nuclear", 2, "--tolerance", LOOSE]


@suite(SMALLER, 120)
def scaling(name: str, settings: Settings) -> Case:
    """Ten times the size, the torus and completion at 1e-3, solve time"""
    sizes = {"small": SMALLER[name], "large": 10 * SMALLER[name]}
    runs = [
        settings.wpmm(*_grown(name, n, settings), name=label, least=REPEATS)
        for label, n in sizes.items()
    ]
    return Case(runs, allowed_error=None)


@suite([*SMALLER, *instances.PLANTED_SIDES], 120)
def threads(name: str, settings: Settings) -> Case:
    """Two threads against one, solve time"""
    if name in SMALLER:
        arguments = _grown(name, 10 * SMALLER[name], settings)
    else:
        arguments, _ = applications.planted(name, settings)
    runs = [
        settings.wpmm(*arguments, threads=count, name=label, least=REPEATS)
        for label, count in (("two", 2), ("one", 1))
    ]
    return Case(runs, allowed_error=2 * LOOSE if LOOSE in arguments else ALLOWED_ERROR)


@suite(["torus"], 600)
def huge(name: str, settings: Settings) -> Case:
    """A torus of ten million vertices to 1e-3, from its file, on two threads, whole process"""
    return Case([settings.wpmm(*_grown(name, 10**7, settings), threads=2, whole=True)])
