"""Each structure that presolve or the planner exploits: it is found, and the answer is a peer's."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.random import default_rng

import wpmm
import wpmm.cvxpy
from bench.compare import cutting, relaxations
from bench.compare.models import MODELS
from bench.compare.models.data import complex_normal, inner
from wpmm import parts, problems

# A small size for each model, and what it must be solved with.
SMALL = {
    "graphical_lasso": (16, "log_determinant"),
    "latent_graphical_lasso": (14, "log_determinant"),
    "fused_graphical_lasso": (12, "log_determinant"),
    "experiment_design": (12, "log_determinant"),
    "logistic_regression": (6, "newton"),
    "likeliest_state": (8, "hermitian"),
    "phase_synchronisation": (30, "hermitian row_sweeps"),
    "tomography": (16, "hermitian"),
    "phase_lift": (10, "hermitian"),
    "diamond_distance": (3, "hermitian"),
    "beamforming": (6, "hermitian"),
    "distance_from_ppt": (3, "hermitian"),
    "line_spectrum": (20, "hermitian"),
    "network_lyapunov": (120, "cliques"),
    "grid_prices": (120, "cliques"),
    "alternating_current_flow": (24, "hermitian cliques"),
    "lipschitz_bound": (60, "identity_block"),
    "fastest_mixing": (20, ""),
    "communities": (60, "splitting"),
    "quadratic_assignment": (6, "splitting"),
    "theta_of_a_paley_graph": (61, ""),
    "clustering": (50, "splitting"),
    "sparse_component": (40, ""),
    "three_way_cut": (40, ""),
    "knockoff_gaps": (40, ""),
    "low_rank_within_a_distance": (18, ""),
    "factor_model": (40, ""),
    "h_infinity_norm": (8, "newton"),
}


def solved(problem, **options):
    """The result, once CVXPY has measured its point against the model's own constraints."""
    problem.solve(solver="WPMM", **options)
    result = problem.solver_stats.extra_stats
    assert result.solved, result.reason
    for each in problem.constraints:
        size = max(
            1,
            *(abs(np.asarray(sp.coo_array(np.atleast_2d(side.value)).max())) for side in each.args),
        )
        assert np.max(each.violation()) < 2e-3 * size
    return result


def by_a_peer(problem, sparse=False):
    copy = cp.Problem(problem.objective, problem.constraints)
    if sparse:
        copy.solve(solver="CLARABEL", chordal_decomposition_merge_method="parent_child")
    else:
        copy.solve(solver="SCS", eps=1e-6)
    assert copy.status == "optimal"
    return copy.solution.opt_val


def assert_agrees(problem, strategies="", **options):
    result = solved(problem, **options)
    ours = problem.solution.opt_val
    assert set(strategies.split()) <= set(result.strategies)
    assert ours == pytest.approx(by_a_peer(problem, strategies == "cliques"), rel=2e-4)
    return result


@pytest.mark.parametrize("name", SMALL)
def test_a_model_gets_the_value_of_a_peer(name):
    size, strategies = SMALL[name]
    assert_agrees(MODELS[name][0](size, default_rng(1)), strategies)


def test_the_two_ends_of_a_toeplitz_matrix_keep_their_units():
    assert "scaling" not in solved(MODELS["line_spectrum"][0](64, default_rng(1))).strategies


def test_a_thin_box_holds_the_ellipsoid_of_its_half_widths():
    problem, faces = MODELS["ellipsoid_in_a_thin_box"][0](5, default_rng(2)), default_rng(2)
    right = np.log(np.logspace(-5, -2, 5)).sum() - np.linalg.slogdet(faces.normal(size=(5, 5)))[1]
    solved(problem)
    assert problem.value == pytest.approx(right, rel=2e-4)


def covariance(n, seed=0):
    return np.cov(default_rng(seed).normal(size=(n, 3 * n)))


def test_the_log_det_part_inverts_a_covariance():
    sample = covariance(15)
    problem = problems.composite(
        (15, 15), smooth=[parts.linear(sample)], regularizer=parts.log_det(2)
    )
    result = wpmm.solve(problem, tolerance=1e-8)
    right = 30 - 2 * np.linalg.slogdet(2 * np.linalg.inv(sample))[1]
    assert result.status == "OPTIMAL"
    assert right - 1e-6 < result.bound <= right + 1e-12
    assert result.x == pytest.approx(2 * np.linalg.inv(sample), abs=2e-3)


@pytest.mark.parametrize("as_term", [False, True])
def test_the_log_det_part_gives_the_graphical_lasso(as_term):
    sample, k = covariance(14), cp.Variable((14, 14), symmetric=True)
    own, other = [parts.log_det(), parts.l1_penalty(0.1)][:: -1 if as_term else 1]
    problem = problems.composite(
        (14, 14), smooth=[parts.linear(sample)], regularizer=own, terms=[other]
    )
    result = wpmm.solve(problem)
    model = cp.Problem(cp.Minimize(inner(sample, k) - cp.log_det(k) + 0.1 * cp.sum(cp.abs(k))))
    assert result.solved
    assert result.objective == pytest.approx(by_a_peer(model), rel=2e-4)


def test_a_log_determinant_keeps_its_multipliers_and_its_other_uses():
    sample, k = covariance(13), cp.Variable((13, 13), symmetric=True)
    pinned = cp.Problem(cp.Maximize(cp.log_det(k)), [cp.diag(k) == sample.diagonal()])
    assert "log_determinant" in solved(pinned, tolerance=1e-7).strategies
    assert pinned.constraints[0].dual_value == pytest.approx(1 / sample.diagonal(), rel=1e-3)
    assert_agrees(cp.Problem(cp.Minimize(inner(sample, k)), [cp.log_det(k) >= 1]))
    assert_agrees(cp.Problem(cp.Minimize(inner(sample, k) + cp.pos(2 - cp.log_det(k)))))


def test_a_log_determinant_with_no_optimum_is_never_solved():
    k = cp.Variable((13, 13), symmetric=True)
    empty = cp.Problem(cp.Maximize(cp.log_det(k)), [cp.diag(k) == 1, k[0, 1] == 2])
    empty.solve(solver="WPMM")
    assert empty.status == "infeasible"
    endless = cp.Problem(cp.Minimize(-cp.trace(k) - cp.log_det(k)))
    endless.solve(solver="WPMM")
    assert endless.status == "unbounded"


def hermitian(n, seed):
    half = complex_normal(default_rng(seed), n, n)
    return half + half.conj().T


@pytest.mark.parametrize("n", [4, 80])
@pytest.mark.parametrize("flat", [False, True])
def test_a_complex_sdp_finds_the_top_eigenvector(n, flat):
    cost = hermitian(n, 0)
    trace = sp.csr_array(np.eye(n).reshape(1, -1)) if flat else [np.eye(n)]
    result = wpmm.sdp(cost, trace, [1], maximize=True, tolerance=1e-7)
    values, vectors = np.linalg.eigh(cost)
    assert result.status == "OPTIMAL"
    assert result.objective == pytest.approx(values[-1], rel=1e-6)
    top = vectors[:, -1]
    assert result.hermitian() == pytest.approx(np.outer(top, top.conj()), abs=2e-3)


@pytest.mark.parametrize("flat", [False, True])
def test_complex_constraints_hold_as_they_are_written(flat):
    rows, root = [hermitian(6, seed) for seed in range(1, 9)], hermitian(6, 9)
    sides = [np.trace(row @ root @ root).real for row in rows]
    given = sp.csr_array([row.T.ravel() for row in rows]) if flat else rows
    result = wpmm.sdp(np.eye(6), given, sides, tolerance=1e-7)
    assert [np.trace(row @ result.hermitian()).real for row in rows] == pytest.approx(sides, 1e-5)
    x = cp.Variable((6, 6), hermitian=True)
    fits = [inner(row, x) == side for row, side in zip(rows, sides, strict=True)]
    model = cp.Problem(cp.Minimize(cp.real(cp.trace(x))), [x >> 0, *fits])
    assert result.objective == pytest.approx(by_a_peer(model), rel=1e-5)


def test_a_matrix_that_only_looks_complex_stays_real():
    p, q = cp.Variable((5, 5), symmetric=True), cp.Variable((5, 5))
    nearly = cp.bmat([[p, -q], [-q.T, p + sp.coo_array(([0.5], ([1], [1])), (5, 5))]])
    cost = inner(covariance(5), p) + inner(default_rng(0).normal(size=(5, 5)), q)
    problem = cp.Problem(cp.Minimize(cost), [nearly >> 0, q == -q.T, cp.trace(p) == 1])
    assert "hermitian" not in assert_agrees(problem).strategies


@pytest.mark.parametrize("band", [1, 45])
def test_cliques_return_a_whole_semidefinite_matrix_and_multiplier(band):
    """Each group has a sum of its own, and the first cell of the next for a link."""
    groups = 150 // band + 3
    n, random = groups * band + 1, default_rng(0)
    x, cost = cp.Variable((n, n), symmetric=True), np.eye(n)
    ends = band * np.arange(groups + 1)
    for first, last in itertools.pairwise(ends):
        root = random.normal(size=(band + 1, 2))
        cost[first : last + 1, first : last + 1] += root @ root.T
    lengths = cp.diag(x)[ends[:-1]] + cp.diag(x)[ends[1:]] - 2 * x[ends[:-1], ends[1:]]
    wanted = random.uniform(0.5, 2, groups)
    limits = [x >> 0, lengths == wanted]
    problem = cp.Problem(cp.Minimize(inner(cost, x)), limits)
    assert "cliques" in solved(problem).strategies
    bars = np.eye(n)[ends[:-1]] - np.eye(n)[ends[1:]]
    prices = -limits[1].dual_value
    assert limits[0].dual_value == pytest.approx(cost - bars.T * prices @ bars, abs=1e-7)
    assert np.linalg.eigvalsh(limits[0].dual_value)[0] > -1e-9
    assert np.linalg.eigvalsh(x.value)[0] > -1e-9
    assert np.sum(cost * x.value) == pytest.approx(prices @ wanted, rel=1.1e-4)


def test_a_sensor_network_in_cliques_gets_the_value_of_clarabel():
    ours, theirs = relaxations.sensor_network(120, default_rng(0))
    result = wpmm.solve(ours)
    assert result.status == "OPTIMAL"
    assert "cliques" in result.strategies
    assert result.objective == pytest.approx(theirs.solve(solver="CLARABEL"), rel=2e-4)


@pytest.mark.parametrize("seed", [1, 3])
def test_large_cliques_reach_five_digits_by_newton_steps_alone(seed):
    result = wpmm.solve(relaxations.sensor_network(300, default_rng(seed)).ours, tolerance=1e-5)
    assert result.status == "OPTIMAL"
    assert result.iterations == result.newton_iterations


def test_warm_rounds_of_cuts_prove_what_cold_ones_do_and_keep_their_rank():
    for cold, warm in cutting.rounds(160, default_rng(0)):
        assert cold.status == warm.status == "OPTIMAL"
        assert warm.objective == pytest.approx(cold.objective, rel=1e-4)
        assert warm.rank <= 1.5 * cold.rank


def test_unrelated_parts_are_planned_alone():
    cut, other = (
        MODELS[name][0](44, default_rng(0)) for name in ("three_way_cut", "knockoff_gaps")
    )
    y = cp.Variable(3)
    small = cp.Problem(cp.Maximize(y @ [1, 2, 3]), [cp.norm(y) <= 1])
    assert_agrees(cut + small, "components")
    # Alone, the second part passes rows that the whole statement holds to more.
    assert_agrees(cut + other + small, "components plain_again")
    empty = cut + other + cp.Problem(small.objective, [cp.norm(y) <= 1, cp.sum(y) == 2])
    empty.solve(solver="WPMM")
    assert empty.status == "infeasible"


def test_a_crowded_problem_with_no_point_is_infeasible():
    x = cp.Variable((70, 70), PSD=True)
    problem = cp.Problem(
        cp.Minimize(x[0, 1]), [cp.diag(x) == 1, x - np.eye(70) <= 0.5, x >= -1, cp.sum(x) <= -5]
    )
    problem.solve(solver="WPMM")
    assert problem.status == "infeasible"


def test_forced_and_lone_variables_keep_their_values_and_multipliers():
    x, lone = cp.Variable(5), cp.Variable()
    limits = [
        x >= 0,
        x[0] + 2 * x[1] <= 0,
        cp.sum(x) >= 1,
        lone == x[2] - 3 * x[3],
        x[3] <= 4 - x[4],
    ]
    cost = np.array([-1, -1, 2, 5, 4])
    problem = cp.Problem(cp.Minimize(cost @ x + lone), limits)
    result = solved(problem, tolerance=1e-8)
    assert {"propagated_bounds", "singleton_columns"} <= set(result.strategies)
    assert [*x.value, lone.value] == pytest.approx([0, 0, 0, 1, 0, -3], abs=1e-6)
    floor, forcing, total, tie, cap = (each.dual_value for each in limits)
    pulls = forcing * np.r_[1, 2, 0, 0, 0] - total - floor - tie * np.r_[0, 0, 1, -3, 0]
    assert cost + pulls + cap * np.r_[0, 0, 0, 1, 1] == pytest.approx(np.zeros(5), abs=1e-6)
    assert min(*floor, forcing, total, cap) >= 0


@pytest.mark.parametrize(
    ("build", "size", "strategy"),
    [
        (relaxations.quartic_on_sphere, 8, "weak_oracle"),
        (relaxations.sensor_network, 40, "newton"),
        (relaxations.max_2_sat, 40, ""),
        (relaxations.equipartition, 36, "face"),
        (relaxations.traffic, 8, "polytope_rows"),
        (relaxations.doubly_stochastic, 12, "polytope_rows"),
    ],
)
def test_a_relaxation_gets_the_value_of_clarabel(build, size, strategy):
    ours, theirs = build(size, default_rng(0))
    result = wpmm.solve(ours)
    assert result.solved, result.reason
    assert set(strategy.split()) <= set(result.strategies)
    assert result.objective == pytest.approx(theirs.solve(solver="CLARABEL"), rel=2e-4)


def with_cuts(links, cuts):
    """Max-Cut with b'X b >= 1 for each row b of `cuts`, which has three cells of 1 or -1."""
    n = len(links)
    rows = [sp.eye_array(n * n).tocsr()[:: n + 1], *(sp.csr_array([np.kron(b, b)]) for b in cuts)]
    relations = ["=="] * n + [">="] * len(cuts)
    cost = (np.diag(links.sum(1)) - links) / 4
    return problems.sdp(
        cost, sp.vstack(rows), np.ones(len(relations)), maximize=True, relations=relations
    )


def test_sweeps_take_cutting_planes_cold_and_warm():
    n, random = 130, default_rng(0)
    links = np.triu(random.random((n, n)) < 0.1, 1) * 1.0
    links += links.T
    plain = wpmm.solve(with_cuts(links, []))
    cuts = np.zeros((20000, n))
    for row in cuts:
        row[random.choice(n, 3, replace=False)] = random.choice([-1, 1], 3)
    cuts = cuts[np.argsort(np.sum(cuts @ plain.x * cuts, axis=1))[:400]]
    problem = with_cuts(links, cuts)
    for result in wpmm.solve(problem), wpmm.solve(problem, warm_start=plain):
        assert result.status == "OPTIMAL"
        assert "cell_sweeps" in result.strategies
        x, y = result.x, result.dual
        assert x.diagonal() == pytest.approx(1, abs=1e-3)
        assert np.sum(cuts @ x * cuts, axis=1).min() > 1 - 5e-3
        cost = (np.diag(links.sum(1)) - links) / 4
        assert y[n:].max() <= 0
        assert np.linalg.eigvalsh(np.diag(y[:n]) + cuts.T * y[n:] @ cuts - cost)[0] > -1e-9
        assert y.sum() == pytest.approx(np.sum(cost * x), rel=1.1e-4)
        assert y.sum() < 0.999 * plain.objective


def test_the_streamed_bound_follows_a_solve_and_is_fresh_at_a_limit():
    links, seen = np.triu(default_rng(0).random((150, 150)) < 0.1, 1) * 1.0, []
    problem = with_cuts(links + links.T, [])
    optimum = wpmm.solve(problem, tolerance=1e-8).objective
    options = {"no_refine": True, "tolerance": 1e-12, "max_iterations": 300}
    result = wpmm.solve(problem, callback=seen.append, **options)
    assert result.status == "ITERATION_LIMIT"
    bounds = [each.bound for each in seen if each.bound is not None]
    assert bounds == sorted(bounds, reverse=True)
    assert len(set(bounds)) >= 5
    assert optimum * (1 - 1e-8) < result.bound <= bounds[-1] * (1 + 1e-9) < optimum * 1.01


def test_an_earlier_point_is_returned_with_the_latest_bound():
    """The first Newton steps, after the splitting has slowed, are far from a solution."""
    problem, seen = MODELS["quadratic_assignment"][0](8, default_rng(11)), []

    def stop_at_newton(step):
        seen.append(step)
        return step.steps == "NEWTON"

    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver="WPMM", tolerance=1e-8, callback=stop_at_newton)
    result = problem.solver_stats.extra_stats
    assert result.bound >= seen[-1].bound * (1 - 1e-9)
