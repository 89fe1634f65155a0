"""Rotation averaging on a pose graph in g2o's format."""

from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.spatial.transform import Rotation

from bench.compare.applications import Sparse, one_block_sdp, upper
from wpmm.problems import Problem


def rotation_cost(path: Path) -> tuple[Sparse, int]:
    """The connection Laplacian of the rotations, all of weight 1, and their dimension."""
    edges = [line.split() for line in path.read_text().splitlines() if line.startswith("EDGE")]
    i, j = np.array([edge[1:3] for edge in edges], int).T
    if "SE3" in edges[0][0]:
        seen = Rotation.from_quat(np.array([edge[6:10] for edge in edges], float)).as_matrix()
    else:
        turns = Rotation.from_rotvec([(0, 0, float(edge[5])) for edge in edges])
        seen = turns.as_matrix()[:, :2, :2]
    d = seen.shape[1]
    size, (a, b) = d * (max(i.max(), j.max()) + 1), np.indices((d, d))
    cells = (d * i[:, None, None] + a).ravel(), (d * j[:, None, None] + b).ravel()
    m = sp.coo_array((seen.ravel(), cells), (size, size))
    degrees = np.repeat(np.bincount(np.r_[i, j]), d).astype(float)
    return (sp.diags_array(degrees) - m - m.T).tocsc(), d


def rotations(path: Path) -> Problem:
    """Identity blocks on the diagonal, and an optimum far smaller than the terms that sum to it."""
    cost, d = rotation_cost(path)
    (a, b), first = np.triu_indices(d), np.arange(0, cost.shape[0], d)[:, None]
    count = first.size * a.size
    rows = np.arange(count), (first + a).ravel(), (first + b).ravel(), np.ones(count)
    return one_block_sdp(cost.shape[0], upper(cost), rows, np.tile(a == b, first.size))
