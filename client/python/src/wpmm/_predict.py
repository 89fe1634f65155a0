"""Cells and new rows from an earlier result."""

import os
from typing import Any, Unpack

import numpy as np

from wpmm import _cells
from wpmm._errors import InputError
from wpmm._inputs import Floats, Names
from wpmm._job import Job
from wpmm._options import Options
from wpmm._result import Result, labels_member
from wpmm._solve import solve
from wpmm.problems import Problem

_MODEL = ("x", "u", "s", "v", "nuclear", "mean", "row_offsets", "column_offsets", "row_ridge")


def _shape(arrays: dict[str, Floats]) -> tuple[int, ...]:
    if "x" in arrays:
        return arrays["x"].shape
    if "u" not in arrays:
        raise InputError(f"a result holds x, or u, s and v, but this has {sorted(arrays)}")
    return len(arrays["u"]), len(arrays.get("v", arrays["u"]))


def _load(path: str | os.PathLike[str]) -> tuple[dict[str, Floats], Names]:
    try:
        with np.load(path) as archive:
            saved = dict(archive)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"{os.fsdecode(path)} is not the .npz of a result: {error}") from None
    members = map(labels_member, range(max(len(_shape(saved)), 2)))
    rows, columns, *slices = (saved[name].tolist() if name in saved else None for name in members)
    base = int(saved["index_base"]) if "index_base" in saved else None
    return saved, Names(rows, columns, tuple(slices), base)


def predict(
    model: Result | Job | str | os.PathLike[str],
    cells: Any = None,
    *,
    new_rows: Any = None,
    **options: Unpack[Options],
) -> Result:
    """Reads `cells` off a completed matrix or tensor, into the result's `predictions`.

    `model` is a result, a job, or a saved .npz, and `cells` is as `predict` in
    `problems.matrix`. `new_rows`, a matrix with gaps or a list of cells, are first fitted
    to the model's columns; the result then holds them too, and can serve as the next model.
    """
    if cells is None and new_rows is None:
        raise InputError("give cells to predict, or new_rows")
    if isinstance(model, Job):
        model = model.result()
    arrays, names = (model.arrays, model._names()) if isinstance(model, Result) else _load(model)
    shape = _shape(arrays)
    fields: dict[str, Any] = {}
    if new_rows is not None:
        fields["new_rows"], names = _cells.new_rows(new_rows, shape, names)
        shape = fields["new_rows"]["rows"], shape[1]
    if cells is not None:
        fields["cells"], names = _cells.to_predict(cells, shape, names)
    options["warm_start"] = {name: arrays[name] for name in _MODEL if name in arrays}
    return solve(Problem._named({"prediction": fields}, names), **options)
