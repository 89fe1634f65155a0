"""The benchmark's problems: the reference data, and seeded planted ones."""

import csv
import functools
import gzip
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.sparse

from bench import DATA, OUTPUT
from bench.compare import sedumi

RANK = 10


def reference(file: str) -> tuple[list[str], float]:
    """The arguments of `wpmm solve` for a reference file, and the optimum."""
    for table in ("reference.tsv", "hard.tsv"):
        for row in csv.DictReader((DATA / table).read_text().splitlines(), delimiter="\t"):
            family, name, *flags = row["arguments"].split()
            if name == file:
                return [family, str(DATA / file), *flags], float(row["optimum"])
    raise KeyError(f"{file} is in neither reference.tsv nor hard.tsv")


def _made(name: str, write: Callable[[Path], object]) -> Path:
    path = OUTPUT / "inputs" / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_stem("unfinished")
        write(unfinished)
        unfinished.rename(path)
    return path


def graph_copy(graph: Path) -> Path:
    return _made(graph.name, lambda path: path.write_text(graph.read_text()))


def graph_as_sdpa(graph: Path) -> Path:
    def write(path: Path) -> None:
        n = int(graph.read_text().split()[0])
        i, j, weights = np.loadtxt(graph, skiprows=1).T
        a = scipy.sparse.coo_array((weights, (i.astype(int) - 1, j.astype(int) - 1)), shape=(n, n))
        cost = scipy.sparse.triu(scipy.sparse.csgraph.laplacian(a + a.T) / 4)
        lines = [str(n), "1", str(n), " ".join(["1"] * n)]
        cells = sorted(zip(cost.row + 1, cost.col + 1, cost.data, strict=True))
        lines += (f"0 1 {row} {column} {value}" for row, column, value in cells if value)
        lines += (f"{k} 1 {k} {k} 1" for k in range(1, n + 1))
        path.write_text("\n".join(lines) + "\n")

    return _made(f"{graph.stem}.dat-s", write)


def plain_sdpa(file: Path) -> Path:
    def write(path: Path) -> None:
        if ".mat" in file.suffixes:
            path.write_text(sedumi.as_sdpa(sedumi.read(file)))
        else:
            path.write_bytes(gzip.decompress(file.read_bytes()))

    return file if file.suffix == ".dat-s" else _made(f"{file.name.split('.')[0]}.dat-s", write)


def torus(side: int) -> Path:
    def write(path: Path) -> None:
        grid = np.arange(1, side * side + 1).reshape(side, side)
        ends = np.stack([np.roll(grid, -1, 1), np.roll(grid, -1, 0)], axis=-1).ravel()
        weights = np.random.default_rng(0).choice([-1, 1], ends.size)
        edges = np.column_stack([np.repeat(grid, 2), ends, weights])
        np.savetxt(path, edges, "%d", header=f"{grid.size} {ends.size}", comments="")

    return _made(f"torus-{side}.txt", write)


def completion(n: int) -> Path:
    """100 cells a row, on average, of a matrix whose cells have unit variance."""

    def write(path: Path) -> None:
        random = np.random.default_rng(0)
        u, v = random.standard_normal((2, n, RANK))
        i, j = np.divmod(random.choice(n * n, 100 * n, replace=False), n)
        values = sum(u[i, k] * v[j, k] for k in range(RANK)) / np.sqrt(RANK)
        cells = scipy.sparse.csr_array((values, (i, j)), shape=(n, n))
        scipy.sparse.save_npz(path, cells, compressed=False)

    return _made(f"completion-{n}.npz", write)


def planted(family: str, shape: tuple[int, ...]) -> Path:
    """A sum of RANK outer products, with noise or, for robust PCA, 5% of outliers."""

    def write(path: Path) -> None:
        random = np.random.default_rng(0)
        data = np.zeros(shape)
        for _ in range(RANK):
            vectors = [random.standard_normal(n) for n in shape]
            if family == "matrix":  # Sparse as well.
                vectors = [vector * (random.random(vector.size) < 0.3) for vector in vectors]
            data += functools.reduce(np.multiply.outer, vectors)
        if family == "robust-pca":
            data += (random.random(shape) < 0.05) * random.uniform(-30, 30, shape)
        else:
            data += 0.5 * random.standard_normal(shape)
        np.save(path, data)

    return _made(f"{family}-{shape[0]}.npy", write)
