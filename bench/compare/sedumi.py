"""Real SeDuMi files, min c'x subject to Ax = b and x in K, restated for the peers."""

import gzip
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import NDArray


@dataclass
class Program:
    # c, and then the rows of A, as columns. A matrix has its upper triangle, column by column.
    columns: scipy.sparse.csr_array
    b: NDArray[np.float64]
    scalars: int
    second_order: list[int]
    matrices: list[int]


def read(path: Path) -> Program:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as file:
        saved = scipy.io.loadmat(file, simplify_cells=True)
    b, c = (scipy.sparse.coo_array(saved[name]).toarray().ravel().astype(float) for name in "bc")
    a = scipy.sparse.csr_array(saved.get("At", saved.get("A")), dtype=float)
    whole = scipy.sparse.hstack([c[:, None], a if a.shape[0] == c.size else a.T], format="csr")
    scalars, cones, matrices = (
        [int(size) for size in np.ravel(saved["K"].get(kind, [])) if size] for kind in "lqs"
    )
    first = sum(scalars + cones)
    parts = [whole[:first]]
    for n in matrices:
        j, i = np.tril_indices(n)
        parts.append((whole[first + i * n + j] + whole[first + j * n + i]) / 2)
        first += n * n
    if first != c.size:
        raise ValueError(f"{path} has cones other than l, q and s")
    return Program(scipy.sparse.vstack(parts, format="csr"), b, sum(scalars), cones, matrices)


def as_sdpa(program: Program) -> str:
    """The objective changes its sign."""
    sizes = [-program.scalars] * (program.scalars > 0) + program.matrices
    places = [
        f"{block} {i + 1} {j + 1}"
        for block, n in enumerate(sizes, 1)
        for j, i in zip(*(np.tril_indices(n) if n > 0 else np.diag_indices(-n)), strict=True)
    ]
    cells = program.columns.T.tocsr().tocoo()
    lines = [str(program.b.size), str(len(sizes)), " ".join(map(str, sizes))]
    lines.append(" ".join(map(str, program.b)))
    lines += (
        f"{k} {places[place]} {value if k else -value}"
        for k, place, value in zip(cells.row, cells.col, cells.data, strict=True)
    )
    return "\n".join(lines) + "\n"
