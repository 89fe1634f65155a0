"""What a suite is, and the runs that several share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from bench.compare import runs
from bench.compare.results import Case, Run

PEERS = "the best peer"
RELEASE = "the release"
# No generated problem is smaller, since some have ranks and clusters of a fixed size.
LEAST_SIZE = 12


@dataclass(frozen=True)
class Settings:
    limit: float
    seed: int
    scale: float

    def size(self, full: int) -> int:
        return max(round(full * self.scale), LEAST_SIZE)

    def wpmm(self, *arguments: object, **options: Any) -> Run:
        return runs.wpmm(*arguments, "--seed", self.seed, limit=self.limit, **options)

    def release(self, *arguments: object) -> Run:
        return self.wpmm(*arguments, name="release", programs=runs.release_programs())

    def optimum(self, *arguments: object) -> float:
        """For a generated problem: wpmm's objective, certified to more digits than are compared."""
        for tolerance in (1e-6, 1e-5):
            run = self.wpmm(*arguments, "--tolerance", tolerance)
            if not run.failure:
                return run.objective
        raise RuntimeError(f"no optimum was certified ({run.failure}); raise --limit")


Measurement = Callable[[str, Settings], Case]


@dataclass(frozen=True)
class Suite:
    name: str
    title: str
    instances: tuple[str, ...]
    run: Measurement
    limit: float
    # Its panel of the performance profile, if it has one.
    against: str | None
    needs_data: bool


def suite(
    instances: Iterable[str], limit: float, against: str | None = None, needs_data: bool = False
) -> Callable[[Measurement], Suite]:
    """Makes a suite of a function that measures one instance. Its docstring is the title."""
    return lambda run: Suite(
        run.__name__, str(run.__doc__), tuple(instances), run, limit, against, needs_data
    )
