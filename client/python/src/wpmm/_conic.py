"""Cone programs, min c'x subject to Ax + s = b with s in K, as wpmm's SDPs.

The SDP's unknown is either the slack s (the primal form) or its multiplier z
(the dual form, which suits linear matrix inequalities). The form with fewer
constraints is used.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from wpmm._inputs import Fields, Floats
from wpmm._result import Result
from wpmm.problems import Problem
from wpmm.v1 import problem_pb2

_Indices = NDArray[np.intp]


class ConeProgram:
    """K is `zeros` zeros, `nonnegatives` nonnegative numbers, then whole psd matrices.

    Of each matrix only the upper triangle of its symmetric part is kept.
    """

    def __init__(
        self, c: Floats, a: Any, b: Floats, zeros: int, nonnegatives: int, sizes: Sequence[int]
    ) -> None:
        self.zeros, self.linear, self.sizes = zeros, zeros + nonnegatives, list(sizes)
        upper, lower = [np.arange(self.linear)], [np.arange(self.linear)]
        start = self.linear
        for size in sizes:
            i, j = np.triu_indices(size)
            upper.append(start + i * size + j)
            lower.append(start + j * size + i)
            start += size * size
        self._upper, self._lower = np.concatenate(upper), np.concatenate(lower)
        a = scipy.sparse.csr_array(a)
        self.c = c
        self.a = (a[self._upper] + a[self._lower]) / 2
        self.b = (b[self._upper] + b[self._lower]) / 2
        # A bound of infinity binds nothing: 0 <= 1 stands in for it.
        absent = np.isposinf(self.b) & (np.arange(self.b.size) >= zeros)
        self.a.data[np.repeat(absent, np.diff(self.a.indptr))] = 0
        self.a.eliminate_zeros()
        self.b[absent] = 1
        # How many cells of the matrix each row stands for.
        self.multiplicity = np.where(self._upper == self._lower, 1.0, 2.0)
        # Linear rows that hold whatever x is, and so need no place in the SDP.
        rows = np.arange(self.b.size)
        holds = np.where(rows < zeros, self.b == 0, self.b >= 0)
        self.idle = (rows < self.linear) & (np.diff(self.a.indptr) == 0) & holds

    def whole_multipliers(self, z: Floats) -> Floats:
        """From the multipliers of the kept rows to those of the caller's."""
        whole = np.zeros(self.linear + sum(size * size for size in self.sizes))
        whole[self._upper] = whole[self._lower] = z / self.multiplicity
        return whole


class _Unknown:
    """A block-diagonal X as one vector: free, nonnegative, then upper triangles."""

    def __init__(self, free: int, nonnegative: int, sizes: Sequence[int]) -> None:
        shapes = [(free, problem_pb2.CONE_FREE), (nonnegative, problem_pb2.CONE_NONNEGATIVE)]
        shapes += [(size, problem_pb2.CONE_SEMIDEFINITE) for size in sizes]
        self._blocks = [{"size": size, "cone": cone} for size, cone in shapes if size > 0]
        self._cells = [
            np.triu_indices(size)
            if cone == problem_pb2.CONE_SEMIDEFINITE
            else (np.arange(size),) * 2
            for size, cone in shapes
            if size > 0
        ]
        self._block = np.repeat(np.arange(len(self._cells)), [rows.size for rows, _ in self._cells])
        self._row, self._column = (
            np.concatenate(indices) for indices in zip(*self._cells, strict=True)
        )

    def _matrices(self, coefficients: Any) -> Fields:
        listed = scipy.sparse.coo_array(coefficients)
        listed.eliminate_zeros()
        rows, columns = self._row[listed.col], self._column[listed.col]
        return {
            "matrix_indices": listed.row,
            "block_indices": self._block[listed.col],
            "row_indices": rows,
            "column_indices": columns,
            "values": np.where(rows == columns, listed.data, listed.data / 2),
        }

    def problem(self, cost: Floats, a: Any, b: Floats, relations: Any = None) -> Problem:
        """min cost't subject to a t = b, for the vector t."""
        fields = {
            "blocks": self._blocks,
            "objective": self._matrices(cost.reshape(1, -1)),
            "constraints": self._matrices(a),
            "rhs": b,
            "relations": relations,
        }
        return Problem({"sdp": fields})

    def vector(self, result: Result) -> Floats:
        blocks = ((result.block(index), cells) for index, cells in enumerate(self._cells))
        return np.concatenate(
            [block[cells] if block.ndim == 2 else block for block, cells in blocks]
        )


class PrimalForm:
    """A cone row `a x_j + s = b` defines x_j by its slack, and so needs no constraint."""

    def __init__(self, program: ConeProgram) -> None:
        self._program = program
        a = program.a
        # Reversed, so that a variable goes to a matrix cell before a mere bound.
        single = np.flatnonzero(np.diff(a.indptr) == 1)[::-1]
        single = single[single >= program.zeros]
        self._defined, first = np.unique(a.indices[a.indptr[single]], return_index=True)
        self._pivots: _Indices = single[first]
        self._pivot_values = a.data[a.indptr[self._pivots]]
        is_constraint = ~program.idle
        is_constraint[self._pivots] = False
        self._constraints = np.flatnonzero(is_constraint)
        self.constraint_count = self._constraints.size

    def problem(self) -> Problem:
        program = self._program
        rows, variables = program.a.shape
        free = np.setdiff1d(np.arange(variables), self._defined)
        bounds = np.sort(self._pivots[self._pivots < program.linear])
        slacks = np.concatenate([bounds, np.arange(program.linear, rows)])
        self._unknown = _Unknown(free.size, bounds.size, program.sizes)
        size = free.size + slacks.size
        position = np.zeros(rows, dtype=np.intp)
        position[slacks] = np.arange(free.size, size)

        # x = origin + basis t
        self._origin = np.zeros(variables)
        self._origin[self._defined] = program.b[self._pivots] / self._pivot_values
        values = np.concatenate([np.ones(free.size), -1 / self._pivot_values])
        places = (
            np.concatenate([free, self._defined]),
            np.concatenate([np.arange(free.size), position[self._pivots]]),
        )
        self._basis = scipy.sparse.csr_array((values, places), shape=(variables, size))

        a = program.a[self._constraints]
        cells = np.flatnonzero(self._constraints >= program.linear)
        own_slack = scipy.sparse.csr_array(
            (np.ones(cells.size), (cells, position[self._constraints[cells]])),
            shape=(a.shape[0], size),
        )
        inequality = (self._constraints >= program.zeros) & (self._constraints < program.linear)
        relations = np.where(inequality, problem_pb2.RELATION_AT_MOST, problem_pb2.RELATION_EQUAL)
        b = program.b[self._constraints] - a @ self._origin
        return self._unknown.problem(
            self._basis.T @ program.c, a @ self._basis + own_slack, b, relations
        )

    def solution(self, result: Result) -> tuple[Floats, Floats]:
        """x and z."""
        program = self._program
        z = np.zeros(program.b.size)
        if self.constraint_count > 0:
            z[self._constraints] = -result.dual
        # The pivots' multipliers follow from c + A'z = 0.
        z[self._pivots] = -(program.c + program.a.T @ z)[self._defined] / self._pivot_values
        return self._origin + self._basis @ self._unknown.vector(result), z


class DualForm:
    """min b'z subject to A'z = -c with z in the dual cone; x is its multiplier."""

    def __init__(self, program: ConeProgram) -> None:
        self._program = program
        self._rows = np.flatnonzero(~program.idle)
        self.constraint_count = program.c.size

    def problem(self) -> Problem:
        program, rows = self._program, self._rows
        free = int(np.count_nonzero(rows < program.zeros))
        self._unknown = _Unknown(
            free, int(np.count_nonzero(rows < program.linear)) - free, program.sizes
        )
        scale = program.multiplicity[rows]
        return self._unknown.problem(
            scale * program.b[rows], (scipy.sparse.diags(scale) @ program.a[rows]).T, -program.c
        )

    def solution(self, result: Result) -> tuple[Floats, Floats]:
        """x and z."""
        z = np.zeros(self._program.b.size)
        z[self._rows] = self._program.multiplicity[self._rows] * self._unknown.vector(result)
        return result.dual, z


def smaller_form(program: ConeProgram) -> PrimalForm | DualForm:
    primal, dual = PrimalForm(program), DualForm(program)
    return dual if dual.constraint_count < primal.constraint_count else primal
