"""What a specialist would run instead of wpmm, in NumPy: METHOD FILE [FIGURE...]."""

import functools
import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pyrpca
import scipy.sparse as sp
import scipy.sparse.linalg as spla

from bench.compare.applications import Array, Sparse
from bench.compare.pose_graphs import rotation_cost


def _correlation_step(s: Array, v: Array, gradient: Array) -> Any:
    """The Newton step at eigenvalues `s` and vectors `v`, from the spectrum's smaller side."""
    n = s.size
    flip = (s > 0).sum() > n / 2
    side = s <= 0 if flip else s > 0
    p, q = v[:, side], v[:, ~side]
    omega = s[side, None] / (s[side, None] - s[None, ~side])

    def hessian(h: Array) -> Any:
        ph = p.T * h
        part = ((p @ (ph @ p)) * p).sum(1) + 2 * ((q @ (omega * (ph @ q)).T) * p).sum(1)
        return (h - part if flip else part) + 1e-10 * h

    diagonal = (p * p).sum(1) ** 2 + 2 * (((q * q) @ omega.T) * p * p).sum(1)
    diagonal = np.maximum(1 - diagonal if flip else diagonal, 1e-8)
    jacobi = spla.LinearOperator((n, n), lambda h: h / diagonal)
    return spla.cg(spla.LinearOperator((n, n), hessian), -gradient, rtol=1e-2, M=jacobi)[0]


def nearest_correlation(g: Array, tolerance: float = 1e-5) -> Array:
    """Qi and Sun's Newton method on the dual, with a diagonal preconditioner."""

    def at(y: Array) -> tuple[Array, Array, float, Array]:
        s, v = np.linalg.eigh(g + np.diag(y))
        plus = np.maximum(s, 0)
        return s, v, 0.5 * plus @ plus - y.sum(), (v * v) @ plus - 1

    y = 1 - np.diag(g)
    s, v, value, gradient = at(y)
    while np.linalg.norm(gradient) > tolerance * np.sqrt(len(g)):
        step = _correlation_step(s, v, gradient)
        while (trial := at(y + step))[2] > value + 1e-4 * gradient @ step:
            step /= 2
        y, (s, v, value, gradient) = y + step, trial
    factor = v[:, s > 0] * np.sqrt(s[s > 0])
    factor /= np.linalg.norm(factor, axis=1)[:, None]
    return np.asarray(factor @ factor.T)


def gram_ialm(m: Array, l1: float, goal: float) -> tuple[Array, bool]:
    """Lin, Chen and Ma's inexact ALM for robust PCA, through the Gram matrix of a tall `m`.

    Returns the low-rank part, and whether its objective came down to `goal`.
    """
    top = np.sqrt(np.linalg.eigvalsh(m.T @ m)[-1])
    dual, sparse, penalty = m / max(top, abs(m).max() / l1), np.zeros_like(m), 1.25 / top
    # By then the penalty has grown by 1e19, and the point no longer moves.
    for _ in range(200):
        shifted = m + dual / penalty
        centre = shifted - sparse
        s, v = np.linalg.eigh(centre.T @ centre)
        s = np.sqrt(np.maximum(s, 0))
        s, v = s[s > 1 / penalty], v[:, s > 1 / penalty]
        low = (centre @ (v * (1 - 1 / (penalty * s)))) @ v.T
        shifted -= low
        clipped = np.clip(shifted, -l1 / penalty, l1 / penalty)
        sparse, dual = shifted - clipped, penalty * clipped
        if (s - 1 / penalty).sum() + l1 * abs(m - low).sum() <= goal:
            return low, True
        penalty *= 1.25
    return low, False


def rotations(cost: Sparse, d: int) -> tuple[float, bool]:
    """Newton-CG on the blocks' manifold, preconditioned by the cost's factors, as in SE-Sync.

    Returns the objective, and whether a second factorisation proves it to 1e-4.
    """
    size = cost.shape[0]
    n = size // d
    factor = functools.partial(
        spla.splu, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
    inverse = factor((cost + 1e-8 * sp.eye(size)).tocsc()).solve

    def retract(point: Array) -> Any:
        left, _, right = np.linalg.svd(point.reshape(n, d, d))
        return (left @ right).reshape(size, d)

    def times(blocks: Array, point: Array) -> Any:
        return (blocks @ point.reshape(n, d, d)).reshape(size, d)

    def multipliers(g: Array) -> Any:
        m = g.reshape(n, d, d) @ v.reshape(n, d, d).transpose(0, 2, 1)
        return (m + m.transpose(0, 2, 1)) / 2

    def tangent(g: Array) -> Any:
        g = g - times(multipliers(g), v)
        return g - v @ (v.T @ g - g.T @ v) / (2 * n)  # Without the turn of all poses at once.

    def newton_step() -> Any:
        blocks, step, residual = multipliers(cost @ v), 0 * v, -tangent(cost @ v)
        direction = tangent(inverse(residual))
        length = first = (residual * direction).sum()
        for _ in range(30):
            bend = tangent(cost @ direction - times(blocks, direction))
            share = length / abs((direction * bend).sum())
            step, residual = step + share * direction, residual - share * bend
            better = tangent(inverse(residual))
            length, last = (residual * better).sum(), length
            direction = better + length / last * direction
            if length < 1e-2 * first:
                break
        return step

    v: Array = np.random.default_rng(0).standard_normal((size, d))
    for _ in range(8):
        v = np.linalg.qr(inverse(v))[0]
    v = retract(v)
    value, gain = (v * (cost @ v)).sum(), np.inf
    while gain > 1e-7 * value:
        step = newton_step()
        for _ in range(20):
            trial = retract(v + step)
            if (gain := value - (trial * (cost @ trial)).sum()) >= 0:
                v, value = trial, value - gain
                break
            step /= 2
    slack = cost - sp.block_diag(multipliers(cost @ v)) + 1e-4 * value / size * sp.eye(size)
    return float(value), bool((factor(slack.tocsc()).U.diagonal() > 0).all())


def _run_rotations(file: Path) -> dict[str, object]:
    cost, d = rotation_cost(file)
    start = time.perf_counter()
    objective, proved = rotations(cost, d)
    seconds = time.perf_counter() - start
    return {"seconds": seconds, "objective": objective, "failure": "" if proved else "unproved"}


def _run_correlation(file: Path) -> dict[str, object]:
    g = np.load(file)
    start = time.perf_counter()
    x = nearest_correlation(g)
    return {"seconds": time.perf_counter() - start, "objective": np.sum((x - g) ** 2) / 2}


def _run_robust_pca(method: str, file: Path, *figures: float) -> dict[str, object]:
    m = np.load(file)
    l1 = max(m.shape) ** -0.5
    start = time.perf_counter()
    if method == "pyrpca":
        growth, tolerance = figures
        low, _ = pyrpca.rpca_pcp_ialm(m, l1, rho=growth, tol=tolerance, verbose=False)
        reached = True
    else:
        low, reached = gram_ialm(m, l1, *figures)
    seconds = time.perf_counter() - start
    objective = np.linalg.norm(low, "nuc") + l1 * abs(m - low).sum()
    return {"seconds": seconds, "objective": objective, "failure": "" if reached else "stalled"}


def main(method: str, file: str, *figures: str) -> None:
    if method in ("pyrpca", "gram-ialm"):
        found = _run_robust_pca(method, Path(file), *map(float, figures))
    else:
        found = {"rotations": _run_rotations, "correlation": _run_correlation}[method](Path(file))
    print(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
