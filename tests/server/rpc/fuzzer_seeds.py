"""Writes small valid requests of every family and part into a folder, for the fuzzer."""

import itertools
import sys
from pathlib import Path

from google.protobuf.proto import serialize_length_prefixed

from wpmm.v1.service_pb2 import Upload
from wpmm.v1.solve_pb2 import SolveRequest

VALUES = [2, 1, 1, 3]
SQUARE = {"shape": [2, 2], "values": VALUES}
CELLS = {"row_indices": [0, 0], "column_indices": [0, 1], "values": [1, 2]}
ARRAYS = [{"dense": SQUARE}, {"sparse": {"rows": 2, "columns": 2, **CELLS}}]
ROW = {"dense": {"shape": [1, 4], "values": VALUES}}
SYMMETRIC = {**CELLS, "matrix_indices": [0, 0], "block_indices": [0, 0]}
SYMMETRIC["outer_products"] = [{"weight": 2, "vector": [1, 1]}]
REGULARIZERS = [
    {"nuclear_penalty": {"weight": 1}},
    {"nuclear_ball": {"radius": 1}},
    {"spectrahedron": {"trace": 1, "at_most": True}},
    {"psd_cone": {}},
    {"l1_penalty": {"weight": 1, "center": VALUES}},
    {"l1_ball": {"radius": 1}},
    {"group_penalty": {"weight": 1, "groups": [0, 0, 1, 1]}},
    {"l2_ball": {"radius": 1, "center": [1]}},
    {"box": {"lower": [0], "upper": VALUES}},
    {"fixed_value": {"value": [1]}},
    {"simplex": {"total": 2}},
    {"hypersimplex": {"count": 2}},
    {"birkhoff": {}},
    {"dag_paths": {"tails": [0, 0, 1, 2], "heads": [1, 2, 3, 3], "target": 3}},
    {"convex_hull": {"vertices": ROW["dense"]}},
]
MAPS = [
    {"matrix": ROW},
    {"diagonal": {}},
    {"cells": {"indices": [0, 1]}},
    {"unfolding": {"mode": 1}},
    {"inner_products": {"count": 1, "matrices": SYMMETRIC}},
]
OPTIONS = [
    {"tolerance": 0.01, "max_rank": 1, "threads": 1, "return_vertices": True},
    {"method": "METHOD_PAPER", "paper": {"penalty": 1, "mean": True}},
    {"method": "METHOD_CGAL", "cgal": {"penalty": 1}, "max_iterations": 2},
]


def problems():
    yield {"maxcut": {"vertices": 2, "sources": [0], "targets": [1], "weights": [1]}}
    yield {"covariance": {"samples": SQUARE, "trace": 1, "l1_radius": 2}}
    yield {"tensor": {"data": {"dense": {"shape": [1, 2, 2], "values": VALUES}}, "nuclear": 1}}
    sdp = {"blocks": [{"size": 2}, {"size": 1, "cone": 2}], "rhs": [1], "relations": [2]}
    yield {"sdp": {**sdp, "objective": SYMMETRIC, "constraints": SYMMETRIC}}
    cell = {"rows": 2, "columns": 2, "row_indices": [0], "column_indices": [1], "values": [0.5]}
    yield {"correlation": {"matrix": ARRAYS[0], "fixed": cell}}
    yield {"prediction": {"cells": [0, 1]}}
    yield {"prediction": {"new_rows": cell}}
    yield {
        "matrix": {"data": {"dense": {"shape": [3, 4], "values": range(12)}}, "auto_nuclear": True}
    }
    for array in ARRAYS:
        yield {"covariance": {"matrix": array, "trace": 1, "l1_radius": 2}}
        yield {"correlation": {"matrix": array}}
        yield {"matrix": {"data": array, "nuclear": 1, "l1": 1}}
        yield {"correlation": {"matrix": array, "min_eigenvalue": 0.1, "weights": array}}
        yield {"matrix": {"data": array, "nuclear": 1, "center": True, "predict": [1, -1]}}
        yield {"robust_pca": {"matrix": array, "l1": 1}}
        yield {"least_squares": {"matrix": array, "target": [1, 2], "sets": [{"simplex": {}}]}}
    smooth = [
        {"linear": ARRAYS[1]},
        {"squared_distance": {"target": ARRAYS[0], "weights": VALUES}},
        {"least_squares": {"matrix": ROW, "target": [1]}},
    ]
    for regularizer, linear_map in zip(REGULARIZERS, itertools.cycle(MAPS)):
        terms = [{"regularizer": regularizer}, {"map": linear_map, "regularizer": {"box": {}}}]
        parts = {"smooth": smooth, "regularizer": regularizer, "terms": terms}
        yield {"composite": {"shape": [2, 2], **parts}}


def main(folder):
    warm = {"u": SQUARE, "s": {"shape": [2], "values": [1, 1]}, "v": SQUARE, "x": SQUARE}
    extras = [{}, {"warm_start": warm}, *({"options": options} for options in OPTIONS)]
    for i, (problem, extra) in enumerate(itertools.product(problems(), extras)):
        (folder / str(i)).write_bytes(SolveRequest(problem=problem, **extra).SerializeToString())
    request = {"problem": {"composite": {"shape": [2], "terms": [{"regularizer": {"box": {}}}]}}}
    request["warm_start"] = {"x": {"shape": [2], "values": [1]}}
    for path in ("problem.composite.terms.0.regularizer.box.upper", "warm_start.x.values"):
        chunk = {"path": path.split("."), "data": bytes(8)}
        with (folder / path).open("wb") as file:
            serialize_length_prefixed(Upload(request=request), file)
            serialize_length_prefixed(Upload(chunk=chunk, last=True), file)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
