"""Reruns the paper's experiments, and writes plots and a table of the final figures."""

import argparse
import os
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray

from bench import OUTPUT
from bench.paper.experiments import EXPERIMENTS, METHODS, Experiment, average, trace

Curves = dict[Experiment, dict[str, NDArray[np.float64]]]
MEASURES = {
    "covariance": ["normalised objective", "distance to the l1 ball", "recovery error"],
    "maxcut": ["relative objective error", "distance of the diagonal from 1"],
}


def run(family: str, repeats: int, iterations: int) -> Curves:
    # A repeat draws new data. On a graph it would be the same run, which is made once.
    jobs = {
        (experiment, method): [
            experiment.command(method, repeat, iterations) for repeat in range(repeats)
        ]
        for experiment in EXPERIMENTS[family]
        for method in METHODS
    }
    distinct = sorted({job for group in jobs.values() for job in group})
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        traces = dict(zip(distinct, pool.map(trace, distinct), strict=True))
    curves: Curves = {experiment: {} for experiment in EXPERIMENTS[family]}
    for (experiment, method), group in jobs.items():
        curves[experiment][method] = average([traces[job] for job in group])
    if family == "maxcut":
        for by_method in curves.values():
            certified = by_method["default"][-1, 2]
            for rows in by_method.values():
                rows[:, 2] = abs(rows[:, 2] / certified - 1)
    return curves


def plot(family: str, curves: Curves, column: int, against: str) -> None:
    measures = MEASURES[family]
    figure, grid = plt.subplots(
        len(measures),
        len(curves),
        sharex=True,
        layout="constrained",
        figsize=(2.8 * len(curves), 0.5 + 2.3 * len(measures)),
    )
    for axes, (experiment, by_method) in zip(grid.T, curves.items(), strict=True):
        for index, axis in enumerate(axes):
            for method, rows in by_method.items():
                values = np.maximum(rows[:, 2 + index], 1e-6)
                axis.loglog(
                    rows[:, column], values, label=METHODS[method], marker="o", markevery=[-1], ms=4
                )
            axis.grid(alpha=0.3)
        if family == "covariance":
            optimum = by_method["default"][-1, 2]
            axes[0].set(yscale="linear", ylim=(0.93 * optimum, 1.07 * optimum))
        axes[0].set_title(experiment.title, fontsize=10)
        axes[-1].set_xlabel(against)
    for axis, measure in zip(grid[:, 0], measures, strict=True):
        axis.set_ylabel(measure, fontsize=9)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figure.savefig(OUTPUT / f"{family}-{against}.png", dpi=80)


def table(family: str, curves: Curves) -> str:
    lines = [f"Each cell: {'; '.join(MEASURES[family])}; seconds.", ""]
    lines += [f"| | {' | '.join(METHODS.values())} |", "| --- " * (1 + len(METHODS)) + "|"]
    for experiment, by_method in curves.items():
        cells = []
        for rows in by_method.values():
            _, seconds, objective, distance, recovery = rows[-1]
            figures = f"{objective:.4f}; {distance:.0e}; {recovery:.4f}"
            if family == "maxcut":
                figures = f"{objective:.0e}; {distance:.0e}"
            cells.append(f"{figures}; {seconds:.2g}")
        lines.append(f"| {experiment.title} | {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser("bench/run paper", description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="covariance draws to average (3)")
    parser.add_argument("--iterations", type=int, default=2000, help="of each run (2000)")
    parser.add_argument("--only", choices=list(EXPERIMENTS))
    arguments = parser.parse_args()
    OUTPUT.mkdir(parents=True, exist_ok=True)
    for family in [arguments.only] if arguments.only else EXPERIMENTS:
        curves = run(family, arguments.repeats, arguments.iterations)
        plot(family, curves, 0, "iterations")
        plot(family, curves, 1, "seconds")
        (OUTPUT / f"{family}.md").write_text(table(family, curves))
        print(table(family, curves), flush=True)
    print(f"Wrote the plots and tables in {OUTPUT}")


if __name__ == "__main__":
    main()
