"""ADMM with full SVDs and a fixed penalty: FAMILY FILE NUCLEAR L1 PENALTY TARGET LIMIT.

It is told the objective to reach, and the time to evaluate that is not counted.
"""

import json
import sys
import time
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# Yields each iterate's objective, unevaluated.
Iterates = Iterator[Callable[[], float]]


def shrink(a: Array, by: float) -> Array:
    return a - np.clip(a, -by, by)


def tall_unfolding(a: Array, mode: int) -> Array:
    return np.moveaxis(a, mode, -1).reshape(-1, a.shape[mode])


def shrink_spectrum(a: Array, mode: int, by: float) -> tuple[Array, float]:
    """The prox of the nuclear norm of an unfolding, and its norm."""
    u, s, vt = np.linalg.svd(tall_unfolding(a, mode), full_matrices=False)
    s = s[s > by] - by
    cells = (u[:, : s.size] * s) @ vt[: s.size]
    return np.moveaxis(cells.reshape(np.moveaxis(a, mode, -1).shape), -1, mode), float(s.sum())


def matrix(m: Array, nuclear: float, l1: float, penalty: float) -> Iterates:
    y, w = np.zeros((2, *m.shape))

    def objective() -> float:
        return float(np.sum((x - m) ** 2) / 2 + nuclear * norm + l1 * abs(x).sum())

    while True:
        x, norm = shrink_spectrum((m + penalty * y - w) / (1 + penalty), 1, nuclear / (1 + penalty))
        y = shrink(x + w / penalty, l1 / penalty)
        w += penalty * (x - y)
        yield objective


def tensor(m: Array, nuclear: float, l1: float, penalty: float) -> Iterates:
    modes = range(m.ndim)
    y, w = np.zeros((2, m.ndim, *m.shape))

    def objective() -> float:
        norms = sum(np.linalg.norm(tall_unfolding(x, mode), "nuc") for mode in modes)
        return float(np.sum((x - m) ** 2) / 2 + nuclear * norms + l1 * abs(x).sum())

    while True:
        x = shrink(m + (penalty * y - w).sum(axis=0), l1) / (1 + m.ndim * penalty)
        y = np.array([shrink_spectrum(x + w[i] / penalty, i, nuclear / penalty)[0] for i in modes])
        w += penalty * (x - y)
        yield objective


def main(family: str, file: str, *figures: str) -> None:
    nuclear, l1, penalty, target, limit = map(float, figures)
    method = {"matrix": matrix, "tensor": tensor}[family]
    iterates = method(np.load(file), nuclear, l1, penalty)
    seconds, objective = 0.0, np.inf
    while objective > target and seconds < limit:
        start = time.perf_counter()
        evaluate = next(iterates)
        seconds += time.perf_counter() - start
        objective = evaluate()
    failure = "" if objective <= target else "time limit"
    print(json.dumps({"seconds": seconds, "objective": objective, "failure": failure}))


if __name__ == "__main__":
    main(*sys.argv[1:])
