"""Seeded problems of the kinds that people bring to a low-rank solver."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
import scipy.spatial
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from wpmm import parts, problems
from wpmm.problems import Problem
from wpmm.v1.problem_pb2 import RELATION_AT_LEAST, RELATION_AT_MOST, RELATION_EQUAL

Array = NDArray[Any]
Sparse = Any  # SciPy has no types.
# Makes a problem of a size from random numbers.
Builder = Callable[[int, Generator], Problem]
# The number of a matrix, and a vector whose outer product is added to it.
OuterProducts = Sequence[tuple[int, Array]]


def one_block_sdp(
    n: int,
    cost: Sequence[ArrayLike],
    rows: Sequence[ArrayLike],
    rhs: ArrayLike,
    *,
    maximize: bool = False,
    cost_outer: OuterProducts = (),
    outer: OuterProducts = (),
    relations: Array | None = None,
) -> Problem:
    """`cost` is (i, j, value) of one triangle, and `rows` is (constraint, i, j, value)."""

    def listed(cells: Sequence[ArrayLike], products: OuterProducts) -> dict[str, Any]:
        k, i, j, values = cells
        return {
            "matrix_indices": np.asarray(k, int),
            "row_indices": np.asarray(i, int),
            "column_indices": np.asarray(j, int),
            "values": np.asarray(values, float),
            "outer_products": [{"matrix_index": m, "weight": 1, "vector": u} for m, u in products],
        }

    fields = {
        "blocks": [{"size": n}],
        "maximize": maximize,
        "rhs": np.asarray(rhs, float),
        "relations": relations,
        "objective": listed([np.zeros_like(cost[0]), *cost], cost_outer),
        "constraints": listed(rows, outer),
    }
    return Problem({"sdp": fields})


def upper(matrix: Sparse) -> tuple[Array, Array, Array]:
    cells = sp.triu(matrix).tocoo()
    return cells.row, cells.col, cells.data


def _graph(n: int, i: Array, j: Array, weights: Array | None = None) -> Sparse:
    """Without loops. Parallel edges add their weights, or are one edge if there are none."""
    keep = i != j
    values = np.ones(i.size) if weights is None else weights
    ends = np.minimum(i, j)[keep], np.maximum(i, j)[keep]
    a = sp.coo_array((values[keep], ends), (n, n)).tocsr()
    if weights is None:
        a.data[:] = 1
    return a + a.T


def _random_graph(n: int, degree: int, random: Generator) -> Sparse:
    i, j = random.integers(n, size=(2, n * degree // 2))
    return _graph(n, i, j)


def _mesh(n: int, random: Generator) -> Sparse:
    triangles = scipy.spatial.Delaunay(random.random((n, 2))).simplices
    return _graph(n, triangles.ravel(), np.roll(triangles, 1, 1).ravel())


def _laplacian(a: Sparse) -> Sparse:
    return sp.diags_array(a.sum(1)) - a


def maxcut_social(n: int, random: Generator) -> Problem:
    """Degrees follow a power law, so there are hubs, leaves and small components."""
    p = np.arange(1, n + 1) ** -0.7
    i, j = random.choice(n, (2, 4 * n), p=p / p.sum())
    return problems.maxcut(_graph(n, i, j))


def maxcut_coauthors(n: int, random: Generator) -> Problem:
    """Overlapping cliques and small components. As in SNAP's files, most numbers are unused."""
    p = np.arange(30, n + 30) ** -0.8
    p /= p.sum()
    papers = [random.choice(n, 1 + size, p=p) for size in random.geometric(0.45, n)]
    papers += [n + 4 * k + np.arange(2 + k % 3) for k in range(n // 40)]
    i, j = np.array([pair for paper in papers for pair in itertools.combinations(paper, 2)]).T
    numbers = random.permutation(5 * n)
    return problems.maxcut(_graph(5 * n, numbers[i], numbers[j]))


def maxcut_mesh(n: int, random: Generator) -> Problem:
    """A planar mesh, with its vertices in random order."""
    return problems.maxcut(_mesh(n, random))


def maxcut_weighted(n: int, random: Generator) -> Problem:
    """Weights over several orders of magnitude, as in trade or traffic data."""
    i, j = random.integers(n, size=(2, 3 * n))
    return problems.maxcut(_graph(n, i, j, random.lognormal(0, 2.5, 3 * n)))


def bisection(n: int, random: Generator) -> Problem:
    d, ones = np.arange(n), np.ones(n)
    cost = upper(_laplacian(_mesh(n, random)) / 4)
    return one_block_sdp(n, cost, (d, d, d, ones), np.r_[ones, 0], outer=[(n, ones)])


def max_3_cut(n: int, random: Generator) -> Problem:
    """Frieze and Jerrum's relaxation, with X_ij >= -1/2 on the edges."""
    a, d = _random_graph(n, 8, random), np.arange(n)
    i, j, _ = upper(a)
    counts = n, i.size
    return one_block_sdp(
        n,
        upper(_laplacian(a) / 3),
        (np.arange(n + i.size), np.r_[d, i], np.r_[d, j], np.repeat([1, 0.5], counts)),
        np.repeat([1, -0.5], counts),
        maximize=True,
        relations=np.repeat([RELATION_EQUAL, RELATION_AT_LEAST], counts),
    )


def lovasz_theta(n: int, random: Generator) -> Problem:
    i, j, _ = upper(_random_graph(n, 6, random))
    d, numbers = np.arange(n), np.r_[np.zeros(n, int), 1 + np.arange(i.size)]
    rows = numbers, np.r_[d, i], np.r_[d, j], np.ones(n + i.size)
    rhs = np.r_[1, np.zeros(i.size)]
    return one_block_sdp(n, ([], [], []), rows, rhs, maximize=True, cost_outer=[(0, np.ones(n))])


def unfolded_distances(n: int, random: Generator) -> Problem:
    """Maximum variance unfolding of a rolled sheet, from each point's six nearest neighbours."""
    t = 1.5 * np.pi * (1 + 2 * random.random(n))
    points = np.c_[t * np.cos(t), 20 * random.random(n), t * np.sin(t)]
    near = scipy.spatial.KDTree(points).query(points, 7)[1]
    i, j, _ = upper(_graph(n, np.repeat(np.arange(n), 7), near.ravel()))
    k, d = np.arange(i.size), np.arange(n)
    return one_block_sdp(
        n,
        (d, d, np.ones(n)),
        (np.tile(k, 3), np.r_[i, j, i], np.r_[i, j, j], np.repeat([1, 1, -1], k.size)),
        np.r_[((points[i] - points[j]) ** 2).sum(1), 0],
        maximize=True,
        outer=[(k.size, np.ones(n))],
        relations=np.repeat([RELATION_AT_MOST, RELATION_EQUAL], (k.size, 1)),
    )


def exact_completion(n: int, random: Generator) -> Problem:
    """The least nuclear norm through given cells of a rank-3 matrix, written as an SDP."""
    i, j = np.divmod(np.unique(random.integers(n * n, size=50 * n)), n)
    u, v = random.standard_normal((2, n, 3))
    d = np.arange(2 * n)
    rows = np.arange(i.size), i, n + j, np.full(i.size, 0.5)
    return one_block_sdp(2 * n, (d, d, np.full(2 * n, 0.5)), rows, (u[i] * v[j]).sum(1))


def phase_lift(n: int, random: Generator) -> Problem:
    """A real signal from the squares of 6n Gaussian measurements."""
    a, d = random.standard_normal((6 * n, n)), np.arange(n)
    rhs = (a @ random.standard_normal(n)) ** 2
    return one_block_sdp(n, (d, d, np.ones(n)), ([], [], [], []), rhs, outer=list(enumerate(a)))


def binary_moments(n: int, random: Generator) -> Problem:
    """The second moment relaxation of a quadratic over {-1, 1}^n: more constraints than rows."""
    basis = [frozenset(c) for size in range(3) for c in itertools.combinations(range(n), size)]
    first: dict[frozenset[int], tuple[int, int]] = {}
    rhs: list[float] = []
    rows, cost = [], []
    for i, j in itertools.combinations_with_replacement(range(len(basis)), 2):
        monomial = basis[i] ^ basis[j]
        if i == j:
            rows.append((len(rhs), i, i, 1.0))
            rhs.append(1)
        elif monomial in first:
            rows += [(len(rhs), *first[monomial], 0.5), (len(rhs), i, j, -0.5)]
            rhs.append(0)
        else:
            first[monomial] = (i, j)
            if len(monomial) <= 2:
                cost.append((i, j, random.standard_normal()))
    return one_block_sdp(len(basis), list(np.transpose(cost)), list(np.transpose(rows)), rhs)


def k_means(n: int, random: Generator) -> Problem:
    """Peng and Wei's relaxation for five overlapping clusters: psd and nonnegative."""
    centres = random.normal(0, 1.3, (5, 10))
    points = centres[random.integers(5, size=n)] + random.standard_normal((n, 10))
    row_sums = parts.matrix(sp.kron(sp.eye(n), np.ones((1, n))))
    return problems.composite(
        (n, n),
        smooth=[parts.linear(scipy.spatial.distance.cdist(points, points, "sqeuclidean") / 2)],
        regularizer=parts.spectrahedron(5),
        terms=[parts.box(lower=0), parts.fixed_value(1).of(row_sums)],
    )


def sparse_pca(n: int, random: Generator) -> Problem:
    spike = (np.arange(n) < 20) * 20**-0.5
    samples = random.standard_normal((300, n)) + 2 * random.standard_normal((300, 1)) * spike
    return problems.composite(
        (n, n),
        smooth=[parts.linear(-np.cov(samples.T))],
        regularizer=parts.spectrahedron(1),
        terms=[parts.l1_penalty(0.12)],
    )


def pairwise_correlations(n: int, random: Generator) -> Array:
    """Each cell from the days on which both series were seen: indefinite, and of high rank."""
    series = random.standard_normal((250, 5)) @ random.standard_normal((5, n))
    series += 1.5 * random.standard_normal((250, n))
    seen = (random.random(series.shape) > 0.3).astype(float)
    series *= seen
    squares = (series**2).T @ seen
    return np.asarray(series.T @ series / np.sqrt(squares * squares.T))


def correlation(n: int, random: Generator) -> Problem:
    return problems.correlation(pairwise_correlations(n, random))


def sector_correlations(n: int, random: Generator) -> Array:
    """One figure for each pair of 20 sectors: only a few eigenvalues are negative."""
    table, sector = np.triu(random.uniform(0.25, 0.6, (20, 20)), 1), random.integers(20, size=n)
    g = (table + table.T + 0.7 * np.eye(20))[np.ix_(sector, sector)]
    np.fill_diagonal(g, 1)
    return g


def nearly_valid_correlation(n: int, random: Generator) -> Problem:
    return problems.correlation(sector_correlations(n, random))


def weighted_correlation(n: int, random: Generator) -> Problem:
    """A stressed correlation matrix, where some cells are trusted far more than others."""
    noise = np.triu(random.uniform(-0.2, 0.2, (n, n)), 1)
    trust = np.triu(10 ** random.uniform(-2, 2, (n, n)))
    common = random.standard_normal((n, 8)) @ random.standard_normal((8, n))
    target = np.corrcoef(common + 2 * random.standard_normal((n, n)))
    return problems.composite(
        (n, n),
        smooth=[parts.squared_distance(target + noise + noise.T, trust + trust.T)],
        regularizer=parts.psd_cone(),
        terms=[parts.fixed_value(1).of(parts.diagonal())],
    )


def ratings(n: int, random: Generator) -> Problem:
    """Stars from 1 to 5, with a few very active users and very popular items."""
    items = n * 2 // 3
    p, q = random.lognormal(0, 1, n), random.lognormal(0, 1.5, items)
    users = random.choice(n, 200 * n, p=p / p.sum())
    i, j = np.divmod(np.unique(users * items + random.choice(items, 200 * n, p=q / q.sum())), items)
    u = random.standard_normal((n, 10)) * 0.6 / np.arange(1, 11) ** 0.5
    v = random.standard_normal((items, 10)) * 0.6
    stars = np.clip(np.round(3.6 + (u[i] * v[j]).sum(1) + random.normal(0, 0.8, i.size)), 1, 5)
    return problems.matrix(sp.coo_array((stars, (i, j)), (n, items)), nuclear=30)


def video_frames(n: int, random: Generator) -> Array:
    """Pixels by frames: a still scene under changing light, a moving patch and sensor noise."""
    scene = np.cumsum(random.normal(0, 3, (96, 128)), 1) + 120
    light = 1 + 0.1 * np.sin(np.arange(n) / 30)
    frames = scene[..., None] * light + random.normal(0, 2, (96, 128, n))
    for t in range(n):
        frames[30:60, t % 116 : t % 116 + 12, t] = 30
    return np.asarray(np.round(frames).reshape(-1, n))


def video(n: int, random: Generator) -> Problem:
    return problems.robust_pca(video_frames(n, random))


def index_tracking(n: int, random: Generator) -> Problem:
    """Capped long-only weights on strongly correlated returns: ill-conditioned least squares."""
    common = random.standard_normal((750, 5)) @ random.normal(1, 0.5, (5, n))
    returns = 0.01 * (common + random.standard_normal((750, n)))
    index = returns @ random.dirichlet(np.full(n, 0.1)) + random.normal(0, 1e-3, 750)
    return problems.least_squares(returns, index, [parts.simplex(), parts.box(0, 20 / n)])


# Each builder by its name, with its usual size.
WORKLOADS: dict[str, tuple[Builder, int]] = {
    build.__name__: (build, size)
    for build, size in [
        (maxcut_social, 100_000),
        (maxcut_coauthors, 23_000),
        (maxcut_mesh, 100_000),
        (maxcut_weighted, 20_000),
        (bisection, 10_000),
        (max_3_cut, 2_000),
        (lovasz_theta, 2_000),
        (unfolded_distances, 1_000),
        (exact_completion, 5_000),
        (phase_lift, 256),
        (binary_moments, 20),
        (k_means, 600),
        (sparse_pca, 1_000),
        (correlation, 1_000),
        (nearly_valid_correlation, 1_500),
        (weighted_correlation, 500),
        (ratings, 6_000),
        (video, 200),
        (index_tracking, 1_000),
    ]
}
