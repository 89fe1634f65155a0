"""wpmm as a CVXPY solver: `problem.solve(solver=wpmm.cvxpy.WPMM())`."""

import time
from typing import Any, ClassVar, Unpack

import numpy as np
from cvxpy import settings
from cvxpy.constraints import PSD, SOC, ExpCone, NonNeg, PowCone3D, PowConeND, Zero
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

# The API's fields, and which of SCS's options set each, the strongest first.
_SCS_NAMES = {
    "max_iterations": ("max_iters",),
    "time_limit_seconds": ("time_limit_secs",),
    "tolerance": ("eps_rel", "eps"),
    "absolute_tolerance": ("eps_abs", "eps"),
}


def _from_scs_names(given: dict[str, Any]) -> dict[str, Any]:
    """SCS's `eps` sets both of its tolerances, and its zeros switch things off."""
    options = dict(given)
    eps = options.pop("eps", None)
    relative, absolute = options.pop("eps_rel", eps), options.pop("eps_abs", eps)
    translated = {
        "max_iterations": options.pop("max_iters", None),
        "time_limit": options.pop("time_limit_secs", None) or None,
        "tolerance": absolute if relative == 0 else relative,
        "absolute_tolerance": absolute,
    }
    return {name: value for name, value in translated.items() if value is not None} | options


def _in_given_names(message: str, given: dict[str, Any]) -> str:
    """An error about an option, under the name of SCS's that set it."""
    for field, names in _SCS_NAMES.items():
        if name := next((name for name in names if name in given), None):
            message = message.replace(f"options.{field} ", f"{name} (wpmm's {field}) ")
    return message


def _refuse_what_is_lacking(problem: Any) -> None:
    kinds = {type(constraint) for constraint in problem.constraints}
    lacking = {
        "integer or boolean variables": problem.is_mixed_integer(),
        "exponential cones, which exp, log, entr and the like need": ExpCone in kinds,
        "power cones": bool(kinds & {PowCone3D, PowConeND}),
    }
    if names := [name for name, present in lacking.items() if present]:
        raise SolverError(f"WPMM does not solve models with {' or '.join(names)}.")


class WPMM(ConicSolver):
    """Solves linear, quadratic, second-order and semidefinite problems.

    It takes the options of `wpmm.solve`, and SCS's `max_iters`, `eps`, `eps_abs`,
    `eps_rel` and `time_limit_secs`, here or in `problem.solve`. The `Result` of
    the cone program that was sent is in `problem.solver_stats.extra_stats`.
    """

    # What we lack is let through, so that `apply` can refuse it by name.
    SUPPORTED_CONSTRAINTS: ClassVar[list[Any]] = [Zero, NonNeg, SOC, PSD, ExpCone, PowCone3D]
    MI_SUPPORTED_CONSTRAINTS = SUPPORTED_CONSTRAINTS
    MIP_CAPABLE = True
    EXP_CONE_ORDER: ClassVar[list[int]] = [0, 1, 2]

    def __init__(self, **options: Unpack[Options]) -> None:
        super().__init__()
        self._given: dict[str, Any] = dict(options)

    # CVXPY keeps a compiled problem and its last solution while the solver is an equal one.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> frozenset[tuple[str, Any]]:
        return frozenset(
            (name, value if isinstance(value, str | int | float) else id(value))
            for name, value in self._given.items()
        )

    def name(self) -> str:
        return "WPMM"

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: Any) -> str:
        return (
            "@misc{wpmm, author = {Garber, Dan and Livney, Tsur and Sabach, Shoham}, title = "
            "{Faster Projection-Free Augmented Lagrangian Methods via Weak Proximal Oracle}}"
        )

    def apply(self, problem: Any) -> Any:
        _refuse_what_is_lacking(problem)
        data, inverse_data = super().apply(problem)
        # The gap is relative to the objective that the user sees.
        data[settings.OFFSET], inverse_data[settings.OFFSET] = inverse_data[settings.OFFSET], 0.0
        return data, inverse_data

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> dict[str, Any]:
        start = time.perf_counter()
        dims = data[self.DIMS]
        matrices = data[settings.PARAM_PROB].constr_map[PSD]
        pack = _conic.packing(
            dims.zero + dims.nonneg + sum(dims.soc), [each.args[0].shape for each in matrices]
        )
        problem = _conic.problem(
            data[settings.C],
            float(np.squeeze(data[settings.OFFSET])),
            data.get(settings.P),
            pack @ data[settings.A],
            pack @ data[settings.B],
            dims,
        )
        options: Any = _from_scs_names(self._given) | _from_scs_names(solver_opts)
        options.setdefault("progress", verbose)
        options.pop("use_quad_obj", None)  # Meant for CVXPY itself.
        shape = (data[settings.C].size, pack.shape)
        cache = {} if solver_cache is None else solver_cache
        last_shape, last_result = cache.get(self.name(), (None, None))
        if warm_start and last_shape == shape:
            options.setdefault("warm_start", last_result)
        try:
            result = solve(problem, **options)
        except Error as error:
            raise SolverError(_in_given_names(str(error), self._given | solver_opts)) from error
        if verbose:
            print(f"{result.status} after {result.iterations} iterations. {result.reason}")
        if result.solved:
            cache[self.name()] = (shape, result)

        status = _STATUSES.get(result.status) if result.arrays else None
        solution: dict[str, Any] = {"status": status or settings.SOLVER_ERROR, "result": result}
        solution["setup_time"] = max(time.perf_counter() - start - result.seconds, 0.0)
        if status in settings.SOLUTION_PRESENT:
            z = pack.T @ result.dual
            solution.update(
                primal=result.x,
                value=result.objective,
                eq_dual=z[: dims.zero],
                ineq_dual=z[dims.zero :],
            )
        return solution

    def invert(self, solution: Any, inverse_data: Any) -> Any:
        result: Result = solution["result"]
        inverted = super().invert(solution, inverse_data)
        inverted.attr = {
            settings.SOLVE_TIME: result.seconds,
            settings.SETUP_TIME: solution["setup_time"],
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }
        return inverted
