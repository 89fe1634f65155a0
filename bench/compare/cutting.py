"""Rounds of triangle cuts on a Max-Cut: START SIZE SEED, where START is warm or cold."""

import json
import sys
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator, default_rng

import wpmm
from bench.compare.applications import Array
from wpmm import parts, problems

ROUNDS = 5
DEGREE = 40
DRAWS = 500_000
# A cut is s_0 X_ij + s_1 X_ik + s_2 X_jk >= -1, for one of these.
SIGNS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])


def _most_violated(x: Array, count: int, random: Generator) -> sp.csr_array:
    n = len(x)
    i, j, k = np.sort(random.integers(0, n, (3, DRAWS)), axis=0)
    cells = np.c_[i * n + j, i * n + k, j * n + k][(i < j) & (j < k)]
    cells = np.unique(cells, axis=0)
    sums = x.ravel()[cells] @ SIGNS.T
    worst = np.argsort(sums.min(axis=1))[:count]
    signs = SIGNS[sums[worst].argmin(axis=1)].astype(float)
    starts = 3 * np.arange(count + 1)
    return sp.csr_array((signs.ravel(), cells[worst].ravel(), starts), (count, n * n))


def rounds(n: int, random: Generator) -> Iterator[tuple[wpmm.Result, wpmm.Result]]:
    """Each round's result from nothing, and from the round before. The first chooses the cuts."""
    links = np.triu(random.random((n, n)) < DEGREE / n, 1).astype(float)
    links += links.T
    cost = parts.linear(sp.coo_array(links - np.diag(links.sum(axis=1))) / 4)
    terms = [parts.fixed_value(1).of(parts.diagonal())]

    def solve(before: wpmm.Result | None = None) -> wpmm.Result:
        problem = problems.composite(
            (n, n), smooth=[cost], regularizer=parts.psd_cone(), terms=terms
        )
        return wpmm.solve(problem, threads=1, warm_start=before)

    cold = warm = solve()
    cuts = []
    for _ in range(ROUNDS):
        cuts.append(_most_violated(cold.x, 2 * n, random))
        terms[1:] = [parts.box(lower=-1).of(parts.matrix(sp.vstack(cuts)))]
        cold, warm = solve(), solve(warm)
        yield cold, warm


def main(start: str, size: str, seed: str) -> None:
    results = [pair[start == "warm"] for pair in rounds(int(size), default_rng(int(seed)))]
    failure = next((result.status for result in results if not result.solved), "")
    seconds = sum(result.seconds for result in results)
    print(json.dumps({"seconds": seconds, "objective": results[-1].objective, "failure": failure}))


if __name__ == "__main__":
    main(*sys.argv[1:])
