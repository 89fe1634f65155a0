"""Small CVXPY models in awkward units, or with no interior point.

Each gives its objective, its constraints, and the right status or value: from a
closed form, or from Clarabel.
"""

import functools
import itertools

import cvxpy as cp
import numpy as np
import pytest
import scipy.linalg

import wpmm

MODELS = []


def model(function):
    MODELS.append(function)
    return function


@model
def loose_lower_bound():
    x = cp.Variable(2)
    return cp.Minimize(cp.sum(x)), [cp.sum(x) == 1, x >= -1e6], 1


@model
def redundant_bound_on_a_costly_slack():
    a, b, s = (cp.Variable(nonneg=True) for _ in range(3))
    return (
        cp.Minimize(-2 * a - 4 * b + 1e4 * s),
        [-s <= 6, 3 * a + 3 * b - s <= 6, a + 3 * b - s <= 2],
        -4,
    )


@model
def constant_in_the_objective():
    x = cp.Variable(2)
    return cp.Minimize(cp.sum(x) - 1e4), [cp.sum(x) == 10001, x >= 0], 1


@model
def small_row_beside_a_large_one():
    x = cp.Variable((2, 2), PSD=True)
    return cp.Minimize(cp.trace(x)), [x[0, 0] == 1e4, x[1, 1] == -1], "infeasible"


@model
def big_penalty():
    x, s = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    return cp.Minimize(-x + 1e8 * s), [x - s <= 1], -1


@model
def one_variable_in_other_units():
    x = cp.Variable((2, 2), PSD=True)
    return cp.Maximize(x[0, 0]), [cp.trace(np.array([[1e-8, 5e-5], [5e-5, 1]]) @ x) == 1], 4e8 / 3


@model
def far_but_feasible():
    x, y = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    return cp.Minimize(x), [x >= 1e9 * y, y >= 1], 1e9


@model
def batch_of_matrices():
    """CVXPY interleaves the cells of a batch."""
    x = cp.Variable((2, 2, 2), PSD=True)
    return cp.Minimize(cp.sum(cp.abs(x - np.array([[[1, 2], [2, 1]], [[1, 0], [0, 1]]])))), [], 2


@model
def metres_and_centimetres():
    x, y = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    return cp.Maximize(x), [x <= 1e6 * y, y <= 1], 1e6


@model
def schur_complement():
    t = cp.Variable((1, 1))
    return (
        cp.Minimize(t[0, 0]),
        [cp.bmat([[t, np.array([[100.0]])], [np.array([[100.0]]), np.eye(1)]]) >> 0],
        1e4,
    )


@model
def row_in_other_units():
    x, y = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    return cp.Maximize(x + y), [1e6 * (x + 2 * y) <= 4e6, 3 * x + y <= 6, x <= 5], 2.8


@model
def contradiction_inside_a_wide_box():
    x = cp.Variable(3)
    return cp.Minimize(x[0]), [cp.sum(x) <= 1, cp.sum(x) >= 2, x >= 0, x <= 1e5], "infeasible"


@model
def unstable_system():
    a, p = np.array([[0, 1], [2, -1]]), cp.Variable((2, 2), symmetric=True)
    return cp.Minimize(0), [a.T @ p + p @ a << -np.eye(2), p >> np.eye(2)], "infeasible"


@model
def pendulum_regulator():
    a = np.array([[0, 1, 0, 0], [0, 0, -1.2, 0], [0, 0, 0, 1], [0, 0, 18.4, 0]])
    b, p = np.array([[0], [0.8], [0], [-1.4]]), cp.Variable((4, 4), PSD=True)
    inequality = cp.bmat([[np.eye(1), b.T @ p], [p @ b, np.eye(4) + a.T @ p + p @ a]]) >> 0
    return (
        cp.Maximize(cp.trace(p)),
        [inequality],
        np.trace(scipy.linalg.solve_continuous_are(a, b, np.eye(4), np.eye(1))),
    )


@model
def two_qubits_from_their_expectations():
    """The constraints leave one point, and there is nothing to minimise."""
    paulis = [
        np.eye(2),
        np.array([[0, 1], [1, 0]]),
        np.array([[0, -1j], [1j, 0]]),
        np.diag([1, -1]),
    ]
    psi = np.array([1, 2j, -1 + 1j, 0.5])
    state, x = (
        0.9 * np.outer(psi, psi.conj()) / 7.25 + 0.025 * np.eye(4),
        cp.Variable((4, 4), hermitian=True),
    )
    observables = [functools.reduce(np.kron, pair) for pair in itertools.product(paulis, repeat=2)]
    return (
        cp.Minimize(1),
        [x >> 0] + [cp.real(cp.trace(o @ x)) == np.trace(o @ state).real for o in observables],
        1,
    )


def _trusted_cells(distance):
    rng = np.random.default_rng(0)
    target, trust = (
        np.triu(rng.uniform(-0.9, 0.9, (25, 25)), 1),
        np.triu(rng.choice([1, 1, 10], (25, 25)), 1),
    )
    x = cp.Variable((25, 25), PSD=True)
    objective, constraints = (
        cp.Minimize(distance(cp.multiply(trust + trust.T, x - target - target.T))),
        [cp.diag(x) == 1],
    )
    return objective, constraints, cp.Problem(objective, constraints).solve(solver="CLARABEL")


@model
def correlation_by_norm():
    return _trusted_cells(lambda z: cp.norm(z, "fro"))


@model
def correlation_by_sum_of_squares():
    return _trusted_cells(cp.sum_squares)


@model
def polynomial_over_a_region():
    """A sum-of-squares bound of order 4 on -x - y. Clarabel confirms the value."""
    region = [
        {(0, 0): 1},
        {(1, 0): 3, (2, 0): -1},
        {(0, 1): 4, (0, 2): -1},
        {(4, 0): 2, (3, 0): -8, (2, 0): 8, (0, 0): 2, (0, 1): -1},
        {(4, 0): 4, (3, 0): -32, (2, 0): 88, (1, 0): -96, (0, 0): 36, (0, 1): -1},
    ]

    def monomials(degree):
        return [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]

    place, t = {m: k for k, m in enumerate(monomials(8))}, cp.Variable()
    unit = np.eye(len(place))
    total = t * unit[0]
    for g in region:
        basis = monomials(4 - (max(map(sum, g)) + 1) // 2)
        columns = [
            sum(c * unit[place[u[0] + v[0] + m[0], u[1] + v[1] + m[1]]] for m, c in g.items())
            for u in basis
            for v in basis
        ]
        total = total + np.array(columns).T @ cp.vec(
            cp.Variable((len(basis),) * 2, PSD=True), order="C"
        )
    return cp.Maximize(t), [total == -unit[place[1, 0]] - unit[place[0, 1]]], -5.508013


@model
def infeasible_on_both_sides():
    x = cp.Variable(2)
    return cp.Minimize(-cp.sum(x)), [x[0] - x[1] >= 1, x[1] - x[0] >= 1], "infeasible"


@model
def ray_in_the_null_space_of_a_fit():
    x = cp.Variable(2)
    return cp.Minimize(cp.square(x[0] - x[1] - 1) - cp.sum(x)), [x >= 0], "unbounded"


@model
def ray_of_free_variables():
    x = cp.Variable(2)
    return cp.Minimize(-cp.sum(x)), [x[0] - x[1] == 1], "unbounded"


@model
def ray_that_passes_by_a_norm():
    x, y = cp.Variable(2), cp.Variable(2)
    return cp.Minimize(cp.norm(y) - cp.sum(x)), [x[0] - x[1] == y[0] + 1], "unbounded"


@model
def ray_that_passes_by_a_matrix():
    x, y = cp.Variable(2), cp.Variable((2, 2), PSD=True)
    cost = cp.square(x[0] - x[1] - 1) - 1e-3 * cp.sum(x) + cp.trace(y)
    return cp.Minimize(cost), [y[0, 1] == x[0] - x[1]], "unbounded"


@model
def equalities_that_contradict():
    x, y = cp.Variable(3), cp.Variable(2)
    rows = [x[0] + x[1] == 1, x[1] + x[2] == 1, x[0] + 2 * x[1] + x[2] == 2.01]
    return cp.Minimize(cp.norm(y - x[:2]) + cp.norm(x)), rows, "infeasible"


@model
def no_constraint_at_all():
    return cp.Minimize(cp.Variable()), [], "unbounded"


@model
def chain_of_large_factors():
    x, y = cp.Variable(), cp.Variable()
    return cp.Minimize(x), [x >= 1e5 * y, y >= 1], 1e5


@model
def contradiction_beside_a_large_row():
    x = cp.Variable(2)
    return cp.Minimize(0), [x[0] == 1e4, x[1] <= 1, x[1] >= 2], "infeasible"


@pytest.mark.parametrize("method", ["auto", "newton"])
@pytest.mark.parametrize("build", MODELS)
def test_the_answer_is_right(build, method, server):
    objective, constraints, right = build()
    problem = cp.Problem(objective, constraints)
    problem.solve(solver=wpmm.cvxpy.WPMM(server=server, method=method))
    if isinstance(right, str):
        assert problem.status == right
    else:
        assert problem.status == "optimal"
        assert problem.value == pytest.approx(right, rel=1e-4)
