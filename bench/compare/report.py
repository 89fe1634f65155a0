"""The tables: one for each suite, and a summary of them all."""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean, geometric_mean

from bench.compare.results import Case, Run
from bench.compare.suites import Suite

# What was measured of each suite, by the instances' names.
Measured = dict[Suite, dict[str, Case]]


def shifted_mean(seconds: Iterable[float], shift: float) -> float:
    """A geometric mean in which times far below the shift count for little."""
    return shift * math.expm1(fmean(math.log1p(each / shift) for each in seconds))


def charged_pairs(cases: Iterable[Case]) -> list[tuple[float, float]]:
    """The seconds of the first solver and of its rival, where it has one."""
    rivals = ((case, case.rival()) for case in cases)
    return [(case.charged(case.runs[0]), case.charged(rival)) for case, rival in rivals if rival]


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def _solved(runs: Sequence[Run]) -> str:
    return f"{sum(not run.failure for run in runs)} of {len(runs)}" if runs else "-"


def _mean_ratio(pairs: Sequence[tuple[float, float]], shift: float) -> str:
    if not pairs:
        return "-"
    first, rival = (shifted_mean(seconds, shift) for seconds in zip(*pairs, strict=True))
    return f"{rival / first:.3g}"


def cell(case: Case, run: Run) -> str:
    """The time or the failure, the peak memory, and the true relative error."""
    parts = [f"**{run.failure}**" if run.failure else f"{run.seconds:.3g} s"]
    parts.append(f"{run.megabytes:.0f} MB")
    if not math.isnan(error := run.error(case.optimum)):
        parts.append(f"{error:.0e}")
    return ", ".join([*parts, run.note] if run.note else parts)


def _ratio(case: Case) -> str:
    first, rival = case.runs[0], case.rival()
    if rival is None or (first.failure and rival.failure):
        return "-"
    sign = "< " if first.failure else "> " if rival.failure else ""
    return f"{sign}{case.charged(rival) / case.charged(first):.3g}"


def _distinct(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(texts))


def table(suite: Suite, cases: dict[str, Case], shift: float) -> str:
    solvers = _distinct(run.solver for case in cases.values() for run in case.runs)
    rows = []
    for name, case in cases.items():
        cells = {run.solver: cell(case, run) for run in case.runs}
        rows.append([name, *(cells.get(solver, "-") for solver in solvers), _ratio(case)])
    columns = [
        [(case, run) for case in cases.values() for run in case.runs if run.solver == solver]
        for solver in solvers
    ]
    rows.append(["solved", *(_solved([run for _, run in column]) for column in columns), ""])
    if len(cases) > 1:
        means = (shifted_mean((c.charged(run) for c, run in each), shift) for each in columns)
        ratio = _mean_ratio(charged_pairs(cases.values()), shift)
        rows.append(["shifted mean", *(f"{mean:.3g} s" for mean in means), ratio])

    limits = " or ".join(_distinct(f"{case.limit:g} s" for case in cases.values()))
    notes = [f"A failure counts as {limits}."]
    if spreads := [case.spread() for case in cases.values() if not math.isnan(case.spread())]:
        notes.append(f"The answers differ by at most {max(spreads):.0e}.")
    if left := [name for name in suite.instances if name not in cases]:
        notes.append(f"Not run: {', '.join(left)}.")
    notes += (f"**On {name}, {case.doubt()}.**" for name, case in cases.items() if case.doubt())
    body = _markdown(["", *solvers, "ratio"], rows)
    return f"### {suite.title}\n\n{body}\n{' '.join(notes)}\n"


def summary(measured: Measured, shift: float) -> str:
    rows = []
    for suite, named in measured.items():
        cases = list(named.values())
        pairs = charged_pairs(cases)
        ratios = [rival / first for first, rival in pairs]
        figures = [geometric_mean(ratios), min(ratios)] if ratios else []
        rows.append(
            [
                suite.name,
                f"solved {_solved([case.runs[0] for case in cases])}",
                ", ".join(_distinct(run.solver for case in cases for run in case.runs[1:])) or "-",
                _solved([rival for case in cases if (rival := case.rival())]),
                _mean_ratio(pairs, shift),
                *([f"{figure:.3g}" for figure in figures] or ["-", "-"]),
            ]
        )
    header = ["class", "wpmm", "against", "they solved", "ratio", "unshifted", "least"]
    commits = _distinct(case.commit for cases in measured.values() for case in cases.values())
    return (
        f"### Summary\n\n{_markdown(header, rows)}\n"
        "The ratio is the time of the fastest other solver on each problem over wpmm's, in "
        f"geometric means shifted by {shift:g} s. A failure counts at the time limit. "
        f"Measured at {', '.join(commits)}.\n"
    )
