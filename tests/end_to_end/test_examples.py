"""The examples' optimal values, against an interior-point solver or a formula."""

import tarfile

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

# Clarabel ends a little short of its own 1e-8 on the tensor, far beyond the 2e-4 needed here.
pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


def minimum(objective, *constraints):
    return cp.Problem(cp.Minimize(objective), list(constraints)).solve(solver=cp.CLARABEL)


def misfit(x, data):
    seen = ~np.isnan(data)
    return cp.sum_squares(cp.multiply(seen, x - np.nan_to_num(data))) / 2


def covariance():
    x = cp.Variable((8, 8), PSD=True)
    data = pd.read_csv("returns.csv").cov().to_numpy()
    return minimum(misfit(x, data), cp.trace(x) == 4.5, cp.sum(cp.abs(x)) <= 10)


def correlation():
    x = cp.Variable((4, 4), PSD=True)
    return minimum(misfit(x, pd.read_csv("pairwise.csv", index_col=0).to_numpy()), cp.diag(x) == 1)


def matrix():
    x = cp.Variable((12, 6))
    return minimum(misfit(x, pd.read_csv("ratings.csv", index_col=0).to_numpy()) + cp.normNuc(x))


def tensor():
    cells = np.loadtxt("cube.tns")
    data = np.full((5, 4, 3), np.nan)
    data[tuple(cells[:, :3].astype(int).T - 1)] = cells[:, 3]
    x = cp.Variable(60)
    orders = [np.moveaxis(np.arange(60).reshape(5, 4, 3), mode, 0) for mode in range(3)]
    norms = [
        cp.normNuc(cp.reshape(x[order.ravel()], (len(order), 60 // len(order)), "C"))
        for order in orders
    ]
    return minimum(misfit(x, data.ravel()) + 0.2 * sum(norms))


def robust_pca():
    x = cp.Variable((24, 10))
    return minimum(
        cp.normNuc(x) + cp.sum(cp.abs(np.loadtxt("sensors.csv", delimiter=",") - x)) / 24**0.5
    )


def least_squares():
    x = cp.Variable(8)
    fit = misfit(
        pd.read_csv("returns.csv").to_numpy() @ x, pd.read_csv("index.csv").to_numpy()[:, 0]
    )
    return minimum(fit, x >= 0, x <= 0.4, cp.sum(x) == 1)


def sparse_component():
    x = cp.Variable((4, 4), PSD=True)
    cost = pd.read_json("request.json").problem.composite["smooth"][0]["linear"]["dense"]["values"]
    return minimum(
        cp.trace(np.reshape(cost, (4, 4)) @ x) + 0.5 * cp.sum(cp.abs(x)), cp.trace(x) == 1
    )


@pytest.mark.parametrize(
    ("arguments", "optimum"),
    [
        ("covariance returns.csv --samples --trace 4.5 --l1-radius 10", covariance),
        ("correlation pairwise.csv", correlation),
        ("matrix ratings.csv --nuclear 1", matrix),
        ("tensor cube.tns --nuclear 0.2", tensor),
        ("robust-pca sensors.csv", robust_pca),
        ("least-squares returns.csv index.csv --in simplex --in box:0:0.4", least_squares),
        ("sdp theta.dat-s", lambda: 5**0.5),
        ("problem request.json", sparse_component),
    ],
)
def test_example(cli_solve, root, monkeypatch, tmp_path, arguments, optimum):
    monkeypatch.chdir(root / "examples")
    words, value = arguments.split(), optimum()
    cold = cli_solve(*words, "--output", tmp_path / "x.npz")
    warm = cli_solve(*words, "--warm-start", tmp_path / "x.npz")
    # What version 0.1.0 wrote for the same command.
    with tarfile.open(root / "tests/end_to_end/results-0.1.0.tar.xz") as saved:
        (tmp_path / "old.npz").write_bytes(saved.extractfile(f"{words[0]}.npz").read())
    upgraded = cli_solve(*words, "--warm-start", tmp_path / "old.npz")
    for report in (cold, warm, upgraded):
        assert report["status"] == "OPTIMAL"
        assert report["objective"] == pytest.approx(value, rel=2e-4)
    assert warm["iterations"] <= 5
    assert upgraded["iterations"] <= 5

    # The slow methods need not arrive, but their bounds must be as true as any.
    bounded = words[0] in ("covariance", "correlation", "least-squares", "sdp")
    slow = [cli_solve(*words, "--method", name) for name in ("paper", "cgal")[: 1 + bounded]]
    sense = -1 if words[0] == "sdp" else 1
    for report in (cold, warm, *slow):
        assert sense * (value - report["bound"]) >= -1e-6 * abs(value), report
