"""The table and the plot."""

import math
from pathlib import Path
from statistics import geometric_mean

import matplotlib.pyplot as plt

from bench.compare.runs import Run
from bench.compare.suites import Case


def _cell(run: Run, optimum: float) -> str:
    error = run.error(optimum)
    parts = [f"{'' if run.finished else '> '}{run.seconds:.3g} s", f"{run.megabytes:.0f} MB"]
    return ", ".join(parts if math.isnan(error) else [*parts, f"{error:.0e}"])


def table(title: str, cases: list[Case]) -> str:
    """Each cell is the time, the peak memory and the true relative error."""
    names = [run.solver for run in cases[0].runs]
    lines = [
        f"### {title}",
        "",
        f"| | {' | '.join(names)} | ratio |",
        "| --- " * (len(names) + 2) + "|",
    ]
    ratios = []
    for case in cases:
        first, *rest = case.runs
        ratio = "-"
        if rest:
            fastest = min(rest, key=lambda run: run.seconds)
            ratios.append(fastest.seconds / first.seconds)
            sign = {(True, False): "> ", (False, True): "< "}.get(
                (first.finished, fastest.finished), ""
            )
            ratio = f"{sign}{ratios[-1]:.3g}"
        cells = " | ".join(_cell(run, case.optimum) for run in case.runs)
        lines.append(f"| {case.name} | {cells} | {ratio} |")
    if len(ratios) == len(cases) > 1:
        lines.append(f"| geometric mean {'| ' * len(names)}| {geometric_mean(ratios):.3g} |")
    return "\n".join(lines) + "\n"


def plot(results: dict[str, list[Case]], path: Path) -> None:
    """A row for each suite; a hollow mark is a run that a limit ended."""
    heights = [len(cases) + 1 for cases in results.values()]
    figure, rows = plt.subplots(
        len(results),
        3,
        squeeze=False,
        sharex="col",
        sharey="row",
        layout="constrained",
        figsize=(11, 1 + 0.3 * sum(heights)),
        height_ratios=heights,
    )
    for axes, (suite, cases) in zip(rows, results.items(), strict=True):
        for column, first in enumerate(cases[0].runs):
            for y, case in enumerate(cases):
                run, colour = case.runs[column], f"C{column}"
                figures = (run.seconds, run.megabytes, max(run.error(case.optimum), 1e-9))
                for axis, x in zip(axes, figures, strict=True):
                    axis.plot(
                        x,
                        y,
                        "osD^"[column],
                        color=colour,
                        mfc=colour if run.finished else "none",
                        label=first.solver if y == 0 else None,
                    )
        axes[0].set_yticks(range(len(cases)), [case.name for case in cases])
        axes[0].set(ylim=(len(cases) - 0.3, -0.7), ylabel=suite)
        axes[2].legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, frameon=False)
        for axis in axes:
            axis.set_xscale("log")
            axis.grid(alpha=0.3)
    for axis, label in zip(rows[-1], ["seconds", "peak MB", "true relative error"], strict=True):
        axis.set_xlabel(label)
    figure.align_ylabels()
    figure.savefig(path, dpi=90)
