"""Clarabel on a SeDuMi file's dual, or on a CBF file: FILE TOLERANCE LIMIT."""

import json
import sys
import time
from pathlib import Path
from typing import Any

import clarabel
import numpy as np
import scipy.sparse

import wpmm
from bench.compare import sedumi
from wpmm.v1 import problem_pb2

# The cost, A, b and the cones, and the sign that gives the file's own objective.
Form = tuple[Any, Any, Any, list[Any], float]


def from_sedumi(path: Path) -> Form:
    program = sedumi.read(path)
    cones = [clarabel.NonnegativeConeT(program.scalars)]
    cones += map(clarabel.SecondOrderConeT, program.second_order)
    cones += map(clarabel.PSDTriangleConeT, program.matrices)
    weights = [np.ones(program.scalars + sum(program.second_order))]
    weights += (np.where(np.equal(*np.tril_indices(n)), 1, np.sqrt(2)) for n in program.matrices)
    columns = (scipy.sparse.diags_array(np.concatenate(weights)) @ program.columns).tocsc()
    return -program.b, columns[:, 1:], columns[:, [0]].toarray().ravel(), cones, -1


def from_cbf(path: Path) -> Form:
    fields = wpmm.problems.sdp(path).fields["cone"]
    cells, cones, turns = fields["matrix"], [], []
    for each in fields["cones"]:
        kinds = {
            problem_pb2.CONE_ZERO: clarabel.ZeroConeT,
            problem_pb2.CONE_NONNEGATIVE: clarabel.NonnegativeConeT,
            problem_pb2.CONE_SECOND_ORDER: clarabel.SecondOrderConeT,
            problem_pb2.CONE_ROTATED_SECOND_ORDER: clarabel.SecondOrderConeT,
        }
        cones.append(kinds[each["cone"]](each["size"]))
        turned = 2 * (each["cone"] == problem_pb2.CONE_ROTATED_SECOND_ORDER)
        turns += [np.array([[1, 1], [1, -1]]) / np.sqrt(2)] * (turned > 0)
        turns.append(scipy.sparse.eye_array(each["size"] - turned))
    upright = scipy.sparse.block_diag(turns, "csr")
    a = scipy.sparse.coo_array(
        (cells["values"], (cells["row_indices"], cells["column_indices"])),
        (cells["rows"], cells["columns"]),
    )
    sign = -1 if fields.get("maximize") else 1
    return sign * fields["cost"], upright @ a, upright @ fields["rhs"], cones, sign


def main(file: str, tolerance: str, limit: str) -> None:
    cost, a, b, cones, sign = (from_cbf if ".cbf" in file else from_sedumi)(Path(file))
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, settings.max_threads = False, float(limit), 1
    settings.tol_gap_rel = settings.tol_feas = float(tolerance)
    a, none = scipy.sparse.csc_array(a), scipy.sparse.csc_array((cost.size, cost.size))
    start = time.perf_counter()
    solution = clarabel.DefaultSolver(none, cost, a, b, cones, settings).solve()
    seconds = time.perf_counter() - start
    print(json.dumps({"seconds": seconds, "objective": sign * solution.obj_val}))


if __name__ == "__main__":
    main(*sys.argv[1:])
