"""Dolan and Moré's performance profile: wpmm against the best peer, and against the release."""

import math
from collections.abc import Sequence
from pathlib import Path

import matplotlib.pyplot as plt

from bench.compare.report import Measured
from bench.compare.results import Case


def slowdowns(cases: Sequence[Case]) -> tuple[list[float], list[float]]:
    """For wpmm and for its rival, each solved problem's time over the better time, in order."""
    ours: list[float] = []
    theirs: list[float] = []
    for case in cases:
        pair = zip((ours, theirs), (case.runs[0], case.rival()), strict=True)
        solved = [(side, run.seconds) for side, run in pair if run and not run.failure]
        best = min((seconds for _, seconds in solved), default=math.nan)
        for side, seconds in solved:
            side.append(seconds / best)
    return sorted(ours), sorted(theirs)


def draw(measured: Measured, path: Path) -> bool:
    """Whether there was a race to draw."""
    races: dict[str, list[Case]] = {}
    for suite, cases in measured.items():
        if suite.against and (raced := [case for case in cases.values() if case.rival()]):
            races.setdefault(suite.against, []).extend(raced)
    if not races:
        return False
    figure, axes = plt.subplots(
        ncols=len(races), squeeze=False, layout="constrained", figsize=(5 * len(races), 3.6)
    )
    for axis, (rival, raced) in zip(axes[0], races.items(), strict=True):
        sides = slowdowns(raced)
        end = 2 * max([*sides[0], *sides[1], 1])
        for label, factors in zip(("wpmm", rival), sides, strict=True):
            shares = [k / len(raced) for k in range(len(factors) + 1)]
            solved = f"{label}: solved {len(factors)} of {len(raced)}"
            axis.step([1, *factors, end], [*shares, shares[-1]], where="post", label=solved)
        axis.set(xscale="log", xlim=(1, end), ylim=(0, 1.02))
        axis.set(xlabel="time over the faster one's", ylabel="share of problems solved")
        axis.xaxis.set_major_formatter("{x:g}")
        axis.xaxis.set_minor_formatter("{x:g}" if end < 10 else "")
        axis.grid(alpha=0.3)
        axis.legend(loc="lower right")
    figure.savefig(path, dpi=110)
    return True
