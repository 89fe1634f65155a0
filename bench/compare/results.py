"""What a benchmark found, the check of its answers, and its files."""

import json
import math
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

# wpmm's tolerance, and as much again for a reference of few digits or a second solver.
ALLOWED_ERROR = 2e-4


@dataclass(frozen=True)
class Run:
    solver: str
    seconds: float
    megabytes: float
    objective: float = math.nan
    # Why it did not solve the problem; empty if it did.
    failure: str = ""
    note: str = ""

    def error(self, optimum: float) -> float:
        return abs(self.objective - optimum) / abs(optimum)

    def misses(self, optimum: float, allowed: float) -> bool:
        """Whether it claims an answer that is not the optimum, where that is known."""
        return not (self.failure or math.isnan(optimum) or self.error(optimum) <= allowed)


@dataclass(frozen=True)
class Case:
    """One problem. The first run is set against the fastest of the rest."""

    runs: list[Run]
    optimum: float = math.nan  # NaN if unknown.
    # Relative to the optimum, or else between the runs. None if they solve different problems.
    allowed_error: float | None = ALLOWED_ERROR
    limit: float = math.inf
    commit: str = ""

    def judged(self, limit: float, commit: str) -> "Case":
        """With late and wrong answers marked as failures."""

        def judge(run: Run) -> Run:
            if run.seconds > limit and not run.failure:
                return replace(run, failure="time limit")
            wrong = self.allowed_error and run.misses(self.optimum, self.allowed_error)
            return replace(run, failure="inaccurate") if wrong else run

        return replace(self, runs=list(map(judge, self.runs)), limit=limit, commit=commit)

    def charged(self, run: Run) -> float:
        return self.limit if run.failure else run.seconds

    def rival(self) -> Run | None:
        return min(self.runs[1:], key=lambda run: (bool(run.failure), run.seconds), default=None)

    def spread(self) -> float:
        """The relative difference between the answers; NaN unless two can be compared."""
        answers = [run.objective for run in self.runs if not run.failure]
        if len(answers) < 2 or self.allowed_error is None:
            return math.nan
        return (max(answers) - min(answers)) / (max(map(abs, answers)) or 1)

    def doubt(self) -> str:
        """Why a claim of wpmm's may be false; empty if the answers bear it out."""
        if self.runs[0].failure == "inaccurate":
            return f"the answer is {self.runs[0].error(self.optimum):.1e} from the optimum"
        if math.isnan(self.optimum) and self.allowed_error and self.spread() > self.allowed_error:
            return f"the answers differ by {self.spread():.1e}"
        return ""


@dataclass
class Results:
    """A suite's cases by name. They are kept in `file`, so that runs add up."""

    file: Path
    cases: dict[str, Case] = field(default_factory=dict)

    @classmethod
    def load(cls, file: Path) -> "Results":
        saved = json.loads(file.read_text()) if file.exists() else {}
        for case in saved.values():
            case["runs"] = [Run(**run) for run in case["runs"]]
        return cls(file, {name: Case(**case) for name, case in saved.items()})

    def add(self, name: str, case: Case) -> None:
        self.cases[name] = case
        self.file.parent.mkdir(parents=True, exist_ok=True)
        unfinished = self.file.with_suffix(".unfinished")
        unfinished.write_text(json.dumps({k: asdict(v) for k, v in self.cases.items()}, indent=1))
        unfinished.replace(self.file)
