"""Correlation matrices for risk work, and robust PCA with gaps, against CVXPY's solvers."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import wpmm

NAN = np.nan


def stressed(n, seed=0):
    random = np.random.default_rng(seed)
    returns = random.normal(size=(n, 3)) @ random.normal(size=(3, 2 * n))
    valid = np.corrcoef(returns + random.normal(size=returns.shape))
    noise = np.triu(random.uniform(-0.4, 0.4, (n, n)), 1)
    return valid, np.clip((valid + valid.T) / 2 + noise + noise.T, -1, 1)


def assert_valid(x, floor):
    assert (x == x.T).all()
    assert (np.diag(x) == 1).all()
    assert np.linalg.eigvalsh(x)[0] >= (floor or -1e-13)
    if floor:
        np.linalg.cholesky(x)


@pytest.fixture(scope="module")
def pairwise(root):
    return pd.read_csv(root / "examples/pairwise.csv", index_col=0)


@pytest.mark.parametrize("n", [6, 40])
@pytest.mark.parametrize("floor", [0, 1e-8, 0.05])
@pytest.mark.parametrize(("weighted", "held"), [(0, 0), (1, 0), (0, 3), (1, 3)])
def test_the_matrix_is_valid_and_as_near_as_scs_finds(n, floor, weighted, held):
    valid, target = stressed(n)
    weights = np.triu(10 ** np.random.default_rng(1).uniform(-weighted, weighted, (n, n)))
    weights += np.triu(weights, 1).T
    fixed = {(i, j): valid[i, j] for j in range(held) for i in range(j)}
    result = wpmm.correlation(
        target, min_eigenvalue=floor, weights=weights if weighted else None, fixed=fixed or None
    )
    x = cp.Variable((n, n), symmetric=True)
    cost = cp.sum_squares(cp.multiply(np.sqrt(weights), x - target)) / 2
    rules = [x >> floor * np.eye(n), cp.diag(x) == 1, *(x[at] == to for at, to in fixed.items())]
    optimum = cp.Problem(cp.Minimize(cost), rules).solve(cp.SCS, eps=1e-9)
    assert (result.status, result.infeasibility) == ("OPTIMAL", 0)
    assert_valid(result.x, floor)
    assert all(result.x[at] == value for at, value in fixed.items())
    assert result.objective == pytest.approx((weights * (result.x - target) ** 2).sum() / 2)
    assert result.objective == pytest.approx(optimum, rel=1e-4)
    assert result.bound <= optimum * (1 + 1e-7)
    assert (result.u * result.s) @ result.u.T == pytest.approx(result.x, abs=1e-9)


@pytest.mark.parametrize("options", [{"max_iterations": 1}, {"method": "paper"}, {"max_rank": 2}])
def test_the_matrix_is_valid_wherever_the_solve_stops(options):
    options = {"max_iterations": 30, **options}
    assert_valid(wpmm.correlation(stressed(30)[1], min_eigenvalue=0.01, **options).x, 0.01)


@pytest.mark.parametrize("floor", [0, 1e-6])
def test_a_valid_matrix_stays_as_it_is(floor):
    valid = stressed(10)[0]
    result = wpmm.correlation(valid, min_eigenvalue=floor)
    assert (result.status, result.moved_cells) == ("OPTIMAL", [])
    assert result.x == pytest.approx(valid, abs=1e-7)


def test_the_cells_that_moved_most_are_named(pairwise):
    result = wpmm.correlation(pairwise)
    repaired = result.to_pandas()
    moves = (repaired - pairwise).abs().where(np.triu(np.ones((4, 4), bool), 1)).stack()
    assert result.moved_cells == [
        (*cell, pairwise.loc[cell], repaired.loc[cell]) for cell in moves.nlargest(5).index
    ]


def test_fixed_cells_in_any_form(pairwise, root):
    pairs = [("height", "weight"), ("waist", "weight")]
    mask = pd.DataFrame(False, pairwise.index, pairwise.columns)
    for pair in pairs:
        mask.loc[pair] = mask.loc[pair[::-1]] = True
    for fixed in (
        pairs,
        {pair: pairwise.loc[pair] for pair in pairs},
        [(*pair, pairwise.loc[pair]) for pair in pairs],
        mask,
        mask.iloc[::-1],
        mask.to_numpy(),
        scipy.sparse.csr_array(mask.to_numpy()),
        pairwise.where(mask),
        root / "examples/trusted.csv",
        pd.read_csv(root / "examples/trusted.csv"),
    ):
        repaired = wpmm.correlation(pairwise, fixed=fixed).to_pandas()
        assert [repaired.loc[pair] for pair in pairs] == [0.9, 0.8]
        # The angles between the three add up, at the most.
        assert repaired.loc["height", "waist"] > np.cos(np.arccos(0.9) + np.arccos(0.8)) - 1e-12


def test_an_array_of_positions_holds_cells():
    target = stressed(6)[1]
    cells = np.array([[0, 1], [4, 2], [3, 5]])
    for fixed in (cells, cells.tolist(), zip(*cells.T, strict=True)):
        x = wpmm.correlation(target, fixed=fixed).x
        assert (x[tuple(cells.T)] == target[tuple(cells.T)]).all()


@pytest.mark.parametrize("n", [3, 60])
@pytest.mark.parametrize(
    "fixed",
    [{(0, 1): 0.9, (1, 2): 0.9, (0, 2): -0.9}, {(0, 1): 1, (1, 2): 1, (0, 2): 0}, {(0, 1): 1.2}],
)
def test_fixed_cells_that_contradict_each_other_are_infeasible(n, fixed):
    result = wpmm.correlation(stressed(n)[1], fixed=fixed)
    assert (result.status, result.bound, result.moved_cells) == ("INFEASIBLE", None, [])


@pytest.mark.parametrize("weights", [None, {(0, 1): 0, (3, 4): 9}])
@pytest.mark.parametrize(
    ("fixed", "floor"),
    [({(5, 6): 1}, 1e-8), ({(5, 6): 0.9, (6, 7): 0.9, (5, 7): 0.6199, (0, 1): 0.95}, 0)],
)
def test_a_slight_contradiction_within_a_fixed_block_is_proved_at_once(fixed, floor, weights):
    result = wpmm.correlation(stressed(100)[1], fixed=fixed, min_eigenvalue=floor, weights=weights)
    assert (result.status, result.iterations) == ("INFEASIBLE", 0)
    # A semidefinite proof whose product with X - floor I would have to be negative.
    proof, held = np.diag(result.dual[:100]), (1 - floor) * np.eye(100)
    for cell, multiplier in zip(sorted(fixed), result.dual[100:], strict=True):
        proof[cell] = proof[cell[::-1]] = multiplier / 2
        held[cell] = held[cell[::-1]] = fixed[cell]
    assert (proof * held).sum() < 100 * min(np.linalg.eigvalsh(proof)[0], 0)


def test_a_contradiction_around_a_cycle_is_found_too():
    fixed = {(0, 1): 0.9, (1, 2): 0.9, (2, 3): 0.9, (0, 3): -0.9}
    assert wpmm.correlation(stressed(60)[1], fixed=fixed).status == "INFEASIBLE"


def test_fixed_cells_that_force_a_singular_matrix_are_feasible():
    result = wpmm.correlation(np.eye(4), fixed={(0, 1): -0.5, (1, 2): -0.5, (0, 2): -0.5})
    assert result.solved
    assert result.objective == pytest.approx(0.75, rel=1e-4)


def test_a_cell_of_weight_zero_gives_way_for_nothing():
    target = np.array([[1, 0.9, -0.3], [0.9, 1, 0.9], [-0.3, 0.9, 1]])
    result = wpmm.correlation(target, weights={(2, 0): 0})
    assert result.solved
    assert [result.x[0, 1], result.x[1, 2]] == pytest.approx([0.9, 0.9], abs=1e-4)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"min_eigenvalue": 1}, "min_eigenvalue is 1; it must be at least 0 and below 1"),
        ({"min_eigenvalue": -0.1}, "min_eigenvalue is -0.1; it must be at least 0"),
        ({"min_eigenvalue": NAN}, "min_eigenvalue is nan; it must be at least 0"),
        ({"weights": {(0, 1): -1}}, "weights has -1 in row 0, column 1 .* at least 0"),
        ({"weights": {(0, 1): np.inf}}, "weights.* finite"),
        ({"weights": {(0, 1): 1, (1, 0): 2}}, "weights is not symmetric"),
        ({"weights": np.ones((3, 3))}, "weights has 3 rows, but the data have 4"),
        ({"weights": [(0, 1)]}, "each cell that weights lists needs a weight"),
        ({"fixed": {(1, 1): 0.5}}, "fixed has 0.5 .* the diagonal is always 1"),
        ({"fixed": [(0, 4)]}, "fixed has 4, which is no row or column"),
        ({"fixed": {0: 1}}, r"each key of fixed must be a pair \(row, column\)"),
    ],
)
def test_a_bad_option_is_named_with_its_rule(keywords, message):
    with pytest.raises(wpmm.InputError, match=message):
        wpmm.correlation(np.eye(4), **keywords)


def test_robust_pca_fits_the_observed_cells_and_gives_the_rest(root):
    frame = pd.read_csv(root / "examples/gaps.csv")
    data, seen = frame.fillna(0).to_numpy(), frame.notna().to_numpy()
    x = cp.Variable(data.shape)
    cost = cp.normNuc(x) + cp.sum(cp.abs(cp.multiply(seen, data - x))) / 24**0.5
    optimum = cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL)
    for given in (frame, frame.to_numpy(), np.ma.array(data, mask=~seen)):
        result = wpmm.robust_pca(given)
        assert result.status == "OPTIMAL"
        assert result.objective == pytest.approx(optimum, rel=2e-4)
        assert result.bound <= optimum * (1 + 1e-7)
        assert result.sparse == pytest.approx(seen * (data - result.x), abs=1e-12)
        assert not result.dual[~seen].any()
    assert wpmm.robust_pca(frame, warm_start=result).iterations <= 5


def test_robust_pca_needs_an_observed_cell():
    with pytest.raises(wpmm.InputError, match="only missing cells"):
        wpmm.robust_pca(np.full((2, 2), NAN))
