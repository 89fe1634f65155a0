"""Solves planted problems, and recomputes every claim from the returned arrays.

`python tests/disguise/recheck.py [FIRST_SEED [ROUNDS]]` prints each false claim and each limit. It
fails on a false claim, or if over 2% end at a limit.
"""

import collections
import itertools
import sys
from fractions import Fraction

import numpy as np
import planted_cones as cones_of
import planted_matrices as matrices_of
import scipy.sparse as sp
from planted import LONG, hmat, hvec, smat, svec
from planted_cones import EXPONENT, rows_of

import wpmm

norm, eigvalsh = np.linalg.norm, np.linalg.eigvalsh

MATRICES = {"s": (smat, svec), "h": (hmat, hvec)}


def turned(kind, v):
    """A rotated cone's cells as those of a plain one, and back."""
    return np.r_[(v[0] + v[1]) / 2**0.5, (v[0] - v[1]) / 2**0.5, v[2:]] if kind == "r" else v


def is_inside(kind, x, y, z, dual):
    if kind == "e":
        x, y = (x - y, -x) if dual else (x, y)
        return y > 0 and z > 0 and x <= y * np.log(z / y)
    x, y = (x / EXPONENT, y / (1 - EXPONENT)) if dual else (x, y)
    return x > 0 and y > 0 and x**EXPONENT * y ** (1 - EXPONENT) >= abs(z)


def way_inside(kind, v, dual):
    """Within a factor of two, how far each cell must move to enter an exponential or power cone."""
    inward = np.array([-1, 1, 1] if kind == "e" else [1, 1, -np.sign(v[2])])
    steps = (abs(v).max() + 1e-300) * 2.0 ** np.arange(-60, 10)
    inside = (step for step in steps if is_inside(kind, *(v + step * inward), dual))
    return next(inside, np.inf) / 2 * v.any()


def cone_misses(v, sizes, cones, dual=False):
    """Each row's or cone's miss and size."""
    misses, out, at = [], [], 0
    for kind, n in cones:
        part, size = v[at : at + rows_of(kind, n)], sizes[at : at + rows_of(kind, n)]
        at += len(part)
        if kind in "zl":
            misses += list(
                (0 * part if dual else abs(part)) if kind == "z" else np.maximum(-part, 0)
            )
            out += list(size)
            continue
        part = turned(kind, part)
        if kind in "ep":
            miss = way_inside(kind, part, dual)
        elif kind in MATRICES:
            miss = -eigvalsh(MATRICES[kind][0](part, n))[0]
            size = MATRICES[kind][0](size, n).diagonal().real.max()
        else:
            miss = (norm(part[1:]) - part[0]) / 2**0.5
        misses.append(max(miss, 0))
        out.append(norm(size))
    return np.array(misses), np.array(out)


def projected(v, cones):
    out, at = [np.zeros(0)], 0
    for kind, n in cones:
        part = v[at : at + rows_of(kind, n)]
        at += len(part)
        if kind in "zl":
            out.append(np.maximum(part, 0) * (kind == "l"))
        elif kind in "ep":  # What their misses are worth shows in the objective alone.
            out.append(part)
        elif kind in MATRICES:
            matrix, cells = MATRICES[kind]
            values, vectors = np.linalg.eigh(matrix(part, n))
            out.append(cells(vectors * np.maximum(values, 0) @ vectors.conj().T))
        else:
            part = turned(kind, part)
            length = max(norm(part[1:]), 1e-300)
            high, low = max(part[0] + length, 0) / 2, max(part[0] - length, 0) / 2
            out.append(turned(kind, np.r_[high + low, (high - low) * part[1:] / length]))
    return np.concatenate(out)


def share(misses, sizes):
    return float(np.max(misses / np.maximum(sizes, 1e-300), initial=0))


def exact_objective(c, p, x):
    """Far out along a flat direction, the terms cancel beyond any floating point."""
    exact = [Fraction(cell) for cell in x]
    value = sum(Fraction(cost) * cell for cost, cell in zip(c, exact, strict=True))
    if p is not None:
        value += sum(
            Fraction(bend) * exact[i] * exact[j] / 2 for i, j, bend in zip(*sp.find(p), strict=True)
        )
    return float(value)


def cone(d, r):
    a, b, c, p, cones = d["a"], d["b"], d["c"], d["p"], d["cones"]
    x, z = r.arrays.get("x"), r.arrays.get("dual", np.zeros(0))
    if r.status == "INFEASIBLE":
        return {
            "certificate": max(
                share(abs(a.T @ z), abs(a.T) @ abs(z)), share(*cone_misses(z, abs(z), cones, True))
            ),
            "margin": -b @ z / (abs(b) @ abs(z)),
        }
    if r.status == "UNBOUNDED":
        rows, terms = -a @ x, abs(a) @ abs(x)
        rows[abs(rows) <= 1e-9 * terms] = 0
        flat = 0 if p is None else share(abs(p @ x), abs(p) @ abs(x))
        return {
            "certificate": max(flat, share(*cone_misses(rows, terms, cones))),
            "margin": -c @ x / (abs(c) @ abs(x)),
        }
    px = 0 * x if p is None else p.astype(LONG) @ x.astype(LONG)
    s, terms = b - a @ x, np.maximum(abs(a) @ abs(x), abs(b))
    # At a solution of zero, the terms vanish and only the data have a size.
    cell = np.median(abs(b[b != 0])) / abs(a).max() if b.any() and a.count_nonzero() else 1
    if len(b):
        floor = max(1e-2 * np.median(terms), 1e-10 * cell * abs(a).max())
        terms = np.where(b == 0, np.maximum(terms, floor), terms)
    misses, sizes = cone_misses(s, terms, cones)
    gradient = (px + c + a.T @ z).astype(float)
    # The dual's value is the least of the Lagrangian, which lies a little off x.
    step = 0 * x if p is None else np.linalg.lstsq(p.toarray(), gradient, rcond=1e-10)[0]
    least = (x - step).astype(LONG)
    bend = 0 if p is None else abs(p).max()
    gradient -= 0 if p is None else p @ step
    curvature = 0 * x if p is None else abs(p) @ np.maximum(abs(x), 1e-10 * cell)
    dual_terms = abs(c) + abs(a.T) @ abs(z) + curvature
    return {
        "objective": exact_objective(c, p, x),
        "row": share(misses, sizes),
        "pooled": norm(misses) / max(norm(sizes), 1e-300),
        "dual_rows": norm(gradient) / max(norm(dual_terms), 1e-300),
        "dual_cone": float(
            cone_misses(z, abs(z), cones, True)[0].max(initial=0)
            / max(abs(z).max(initial=0), 1e-300)
        ),
        "dual_objective": float(-b @ z - (0 if p is None else p.astype(LONG) @ least @ least / 2)),
        "terms": float(
            max(abs(c) @ abs(x), 1e-2 * cell * dual_terms.max(), bend * (1e-2 * cell) ** 2)
        ),
        "worth": abs(z @ (projected(s, cones) - s)),
    }


def sdp(d, r):
    c, rows, b = d["c"], d["rows"], d["b"]
    x, y = r.x, r.dual
    combined = (rows.T @ y).reshape(c.shape)
    if r.status == "INFEASIBLE":
        return {
            "certificate": max(eigvalsh(combined)[-1], 0) / (abs(rows.T) @ abs(y)).max(),
            "margin": b @ y / (abs(b) @ abs(y)),
        }
    roots = np.sqrt(abs(x.diagonal()))
    terms = abs(rows) @ np.outer(roots, roots).ravel()
    miss = rows @ x.ravel() - (0 if r.status == "UNBOUNDED" else b)
    for k, relation in enumerate(d["relations"] or ()):
        miss[k] = {"==": miss[k], "<=": max(miss[k], 0), ">=": min(miss[k], 0)}[relation]
    if r.status == "UNBOUNDED":
        return {
            "certificate": share(abs(miss), terms),
            "margin": -np.sum(c * x) / np.sum(abs(c * x)),
        }
    sizes, lengths = np.maximum(terms, abs(b)), abs(rows).sum(axis=1)
    sizes = np.where(b == 0, np.maximum(sizes, 1e-2 * lengths * max(abs(b) / lengths)), sizes)
    return {
        "objective": float(np.sum(c.astype(LONG) * x)),
        "row": share(abs(miss), sizes),
        "pooled": norm(miss / lengths) / norm(sizes / lengths),
        "worth": abs(y @ miss),
        "dual_cone": max(-eigvalsh(c - combined)[0], 0) / (abs(c).max() or 1),
        "dual_objective": b @ y,
        "terms": np.sum(abs(c * x)),
    }


def maxcut(d, r):
    i, j, w, n = d["i"], d["j"], d["w"], d["n"]
    v = r.u * np.sqrt(r.s)
    lengths = norm(v, axis=1)
    adjacency = sp.coo_array((w, (i, j)), shape=(n, n)).toarray()
    adjacency += adjacency.T
    laplacian = np.diag(adjacency.sum(axis=1)) - adjacency
    unit, side = v / lengths[:, None], r.arrays["side"]
    least = eigvalsh(np.diag(r.dual) - laplacian / 4)[0]
    return {
        "objective": w @ np.sum((v[i] - v[j]) ** 2, axis=1) / 4,
        "row": abs(lengths**2 - 1).max(),
        "feasible_value": max(w @ np.sum((unit[i] - unit[j]) ** 2, axis=1) / 4, r.cut),
        "proved": r.dual.sum() + n * max(-least - 4e-15 * abs(laplacian).max(), 0),
        "terms": abs(w).sum(),
        "cut_error": abs(w @ (side[i] != side[j]) - r.cut) / abs(w).sum(),
        "flip_gain": float(
            np.max(side * (adjacency @ side) / np.maximum(abs(adjacency).sum(axis=1), 1e-300))
        ),
    }


def correlation(d, r):
    x = r.x
    return {
        "objective": np.sum(d["w"] * (x - d["m"]) ** 2) / 2,
        "row": max(
            abs(x.diagonal() - 1).max(), -eigvalsh(x)[0], np.nan_to_num(abs(x - d["held"])).max()
        ),
    }


def matrix(d, r):
    m, weight, x = d["m"], d["nuclear"], r.x
    residual = np.nan_to_num(m - x)
    value = np.sum(residual**2) / 2 + weight * norm(x, "nuc")
    y = residual * min(1, weight / norm(residual, 2))
    return {
        "objective": value,
        "feasible_value": value,
        "proved": np.sum(y * np.nan_to_num(m)) - np.sum(y * y) / 2,
    }


def robust_pca(d, r):
    m, weight, x, y = d["m"], d["l1"], r.x, -r.dual.reshape(d["m"].shape)
    value = norm(x, "nuc") + weight * abs(m - x).sum()
    return {
        "objective": value,
        "feasible_value": value,
        "proved": np.sum(y * m) / max(1, norm(y, 2), abs(y).max() / weight),
    }


def tensor(d, r):
    x = r.x
    nuclear = sum(norm(np.moveaxis(x, k, 0).reshape(x.shape[k], -1), "nuc") for k in range(3))
    return {"objective": np.sum((x - d["m"]) ** 2) / 2 + d["nuclear"] * nuclear}


def least_squares(d, r):
    return {"objective": float(np.sum((d["a"].astype(LONG) @ r.x - d["b"]) ** 2) / 2)}


def faults(case, r, f):
    t, best, sign = r.tolerance, case.optimum, -1 if case.maximize else 1
    found = []
    if r.status in ("INFEASIBLE", "UNBOUNDED"):
        is_open = best is None and case.kind == "cone"
        if not is_open and best != (np.inf if r.status == "INFEASIBLE" else -np.inf):
            found.append("STATUS")
        if f.get("certificate", 0) > 2e-9 or not f.get("margin", 1) > 0:
            found.append("certificate")
        return found
    if "objective" not in f:
        return found
    noise = case.noise + 1e-14 * f.get("terms", 0) + 1e-12 * abs(r.objective)
    if abs(f["objective"] - r.objective) > 10 * noise + 1e-9 * abs(r.objective):
        found.append("objective")
    ceiling = best if best is not None else f.get("feasible_value")
    if r.bound is not None and ceiling is not None and sign * (r.bound - ceiling) > noise:
        found.append("BOUND")
    if not r.solved:
        return found
    if best is not None and not np.isfinite(best):
        found.append("STATUS")
    elif best is not None and abs(r.objective - best) > 2 * t * max(
        abs(best), abs(r.objective)
    ) + noise + t * t * f.get("terms", 0):
        found.append("VALUE")
    if f.get("row", 0) > 10.1 * t:
        found.append("row")
    if 2 * f.get("worth", 0) > 1.5 * t * abs(r.objective) + noise + t * t * f.get("terms", 0):
        found.append("worth")
    if f.get("pooled", 0) > 1.5 * t:
        found.append("pooled")
    if max(f.get("dual_rows", 0), f.get("dual_cone", 0)) > 10 * t:
        found.append("dual")
    if (
        "dual_objective" in f
        and abs(f["dual_objective"] - r.objective)
        > 3 * t * abs(r.objective) + noise + t * t * f["terms"]
    ):
        found.append("dual_objective")
    if (
        "proved" in f
        and r.bound is not None
        and sign * (r.bound - f["proved"]) > 0.1 * t * abs(r.objective) + noise
    ):
        found.append("unproved")
    if f.get("cut_error", 0) > 1e-12 or f.get("flip_gain", 0) > 1e-6:
        found.append("cut")
    return found


def grid(generator, **choices):
    return [
        (generator, dict(zip(choices, values, strict=False)))
        for values in itertools.product(*choices.values())
    ]


SMALL = ["lp", "socp", "lmi", "mixed"]
CURVED = ["entropy", "powers", "complex"]
TRIALS = [
    *grid(
        cones_of.planted_cone, shape=SMALL, digits=[0, 3, 6], degenerate=[0, 0.3], p_rank=[0, 4, 15]
    ),
    *grid(cones_of.near_duplicates, shape=SMALL, digits=[3, 6]),
    *grid(cones_of.infeasible_cone, shape=SMALL, margin=[1, 1e-2], digits=[0, 3]),
    *grid(cones_of.unbounded_cone, shape=SMALL, margin=[1, 1e-2], digits=[0, 3]),
    *grid(matrices_of.planted_sdp, digits=[0, 3], lost=[0, 2], trace=[False, True]),
    *grid(matrices_of.planted_least_squares, digits=[3, 6], far=[False, True]),
    *grid(cones_of.difference_penalty, n=[30, 300], order=[1, 2], tilt=[0, 1]),
    *grid(
        cones_of.ramp_lp,
        n=[30, 100, 200],
        cost=["last", "all", "none"],
        form=["start", "cap", "nonnegative"],
    ),
    *grid(cones_of.repeated_squares, n=[3, 4, 5], form="rqs"),
    *grid(matrices_of.uneven_completion, twist=["none", "offset1e3"]),
    *grid(cones_of.small_integers, kinds=["zl", "zlq", "zlqs"], quadratic=[False, True]) * 12,
    *grid(cones_of.planted_cone, shape=CURVED, digits=[0, 3], p_rank=[0, 4]),
    *grid(cones_of.infeasible_cone, shape=CURVED, margin=[1, 1e-2]),
    *grid(cones_of.unbounded_cone, shape=CURVED, margin=[1, 1e-2]),
    *grid(cones_of.in_other_units, shape=SMALL + CURVED, outcome=["solved", "empty", "endless"]),
    *grid(cones_of.growth, n=[30, 100], most=[1.1, 1.5]),
    *grid(cones_of.steep_exponential, most=[5, 20]),
    *grid(cones_of.doubly_infeasible, shape=SMALL),
    *grid(cones_of.moment_relaxation, roots=[(1, 5), (-2, 1, 3)]),
    *grid(
        matrices_of.uneven_maxcut, graph=["random", "stars", "pieces"], weights=["signed", "wide"]
    ),
    *grid(
        matrices_of.planted_structure,
        structure=["diagonal", "blocks", "cell_bounds", "theta"],
        n=[60],
    ),
    *grid(matrices_of.unfolding_of_tree, n=[40], digits=[0, 2]),
    *grid(matrices_of.planted_correlation, n=[40], weights=["unit", "few_heavy"], fixed=[0, 5]),
    *grid(matrices_of.uneven_robust_pca, m=[200], n=[12]),
    *grid(matrices_of.tucker_tensor, n=[10], digits=[0, 2]),
]


def trial(generator, seed, keywords, **options):
    """Whether the answer is "right", "false" or at a "limit"; and its story."""
    case = generator(seed, **keywords)
    r = wpmm.solve(case.problem, threads=1, **options)
    found = faults(case, r, globals()[case.kind](case.data, r) if r.arrays else {})
    settled = r.solved or r.status in ("INFEASIBLE", "UNBOUNDED")
    story = f"{generator.__name__} {seed} {keywords}: {r.status} {r.objective} for {case.optimum}"
    return "false" if found else "right" if settled else "limit", " ".join([story, *found])


def main(first_seed=0, rounds=1):
    counts = collections.Counter()
    for seed, (generator, keywords) in enumerate(TRIALS * rounds, first_seed):
        outcome, story = trial(generator, seed, keywords, time_limit=3)
        counts[outcome] += 1
        if outcome != "right":
            print(outcome, story, flush=True)
    print(dict(counts))
    return counts["false"] > 0 or counts["limit"] > 0.02 * counts.total()


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
