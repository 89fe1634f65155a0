"""wpmm as a CVXPY solver: `problem.solve(solver=wpmm.cvxpy.WPMM())`."""

from typing import Any, ClassVar, Unpack

import numpy as np
from cvxpy import settings
from cvxpy.constraints import PSD, NonNeg, Zero
from cvxpy.error import SolverError
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from wpmm import _conic
from wpmm._errors import Error
from wpmm._options import Options
from wpmm._result import Result
from wpmm._solve import solve

__all__ = ["WPMM"]

_STATUSES = {
    "OPTIMAL": settings.OPTIMAL,
    "CONVERGED": settings.OPTIMAL,
    "RANK_LIMITED": settings.USER_LIMIT,
    "ITERATION_LIMIT": settings.USER_LIMIT,
    "TIME_LIMIT": settings.USER_LIMIT,
    "CANCELLED": settings.USER_LIMIT,
    "INFEASIBLE": settings.INFEASIBLE,
    "UNBOUNDED": settings.UNBOUNDED,
}
_DUAL_STATUSES = _STATUSES | {"INFEASIBLE": settings.UNBOUNDED, "UNBOUNDED": settings.INFEASIBLE}


class WPMM(ConicSolver):
    """Solves linear and semidefinite problems.

    It takes the options of `wpmm.solve`, here or in `problem.solve`. The
    `Result` of the SDP that was sent is in `problem.solver_stats.extra_stats`.
    """

    SUPPORTED_CONSTRAINTS: ClassVar[list[Any]] = [Zero, NonNeg, PSD]
    MIP_CAPABLE = False

    def __init__(self, **options: Unpack[Options]) -> None:
        super().__init__()
        self._options = options

    def name(self) -> str:
        return "WPMM"

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def cite(self, data: Any) -> str:
        return (
            "@misc{wpmm, author = {Garber, Dan and Livney, Tsur and Sabach, Shoham}, title = "
            "{Faster Projection-Free Augmented Lagrangian Methods via Weak Proximal Oracle}}"
        )

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> dict[str, Any]:
        dims = data[self.DIMS]
        program = _conic.ConeProgram(
            data[settings.C], data[settings.A], data[settings.B], dims.zero, dims.nonneg, dims.psd
        )
        form = _conic.smaller_form(program)
        problem = form.problem()
        options: Any = {"progress": verbose, **self._options, **solver_opts}
        options.pop("use_quad_obj", None)  # Meant for CVXPY itself.
        # New parameter values can change the form, and the shape of the SDP with it.
        shape = (type(form), problem.fields["sdp"]["blocks"], form.constraint_count)
        cache = {} if solver_cache is None else solver_cache
        last_shape, last_result = cache.get(self.name(), (None, None))
        if warm_start and last_shape == shape:
            options.setdefault("warm_start", last_result)
        try:
            result = solve(problem, **options)
        except Error as error:
            raise SolverError(str(error)) from error
        if result.solved:
            cache[self.name()] = (shape, result)

        statuses = _DUAL_STATUSES if isinstance(form, _conic.DualForm) else _STATUSES
        status = (
            statuses.get(result.status, settings.SOLVER_ERROR)
            if result.arrays
            else settings.SOLVER_ERROR
        )
        solution: dict[str, Any] = {"status": status, "result": result}
        if status in settings.SOLUTION_PRESENT:
            x, z = form.solution(result)
            z = program.whole_multipliers(z)
            solution.update(
                primal=x,
                value=np.dot(program.c, x),
                eq_dual=z[: dims.zero],
                ineq_dual=z[dims.zero :],
            )
        return solution

    def invert(self, solution: Any, inverse_data: Any) -> Any:
        result: Result = solution["result"]
        inverted = super().invert(solution, inverse_data)
        inverted.attr = {
            settings.SOLVE_TIME: result.seconds,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }
        return inverted
