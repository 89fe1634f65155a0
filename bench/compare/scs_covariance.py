"""Covariance estimation by SCS through CVXPY: FILE TRACE RADIUS TOLERANCE."""

import json
import sys
import time

import cvxpy as cp
import numpy as np


def main(file: str, trace: str, radius: str, tolerance: str) -> None:
    m = np.load(file).astype(float)
    start = time.perf_counter()
    x = cp.Variable(m.shape, PSD=True)
    constraints = [cp.trace(x) == float(trace), cp.sum(cp.abs(x)) <= float(radius)]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - m) / 2), constraints)
    problem.solve(solver=cp.SCS, eps_abs=float(tolerance), eps_rel=float(tolerance))
    seconds = time.perf_counter() - start
    failure = "" if problem.status == cp.OPTIMAL else problem.status
    print(json.dumps({"seconds": seconds, "objective": problem.value, "failure": failure}))


if __name__ == "__main__":
    main(*sys.argv[1:])
