"""The benchmark's problems as files: the reference data, and seeded problems, made once."""

import csv
import functools
import gzip
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.random import Generator, default_rng

from bench import DATA, OUTPUT
from bench.compare import pose_graphs, sedumi
from bench.compare.applications import Array, Builder
from wpmm.problems import Problem
from wpmm.v1 import problem_pb2, solve_pb2

RANK = 10
PLANTED_SIDES = {"matrix": 2000, "robust-pca": 2000, "tensor": 150}


class Planted(NamedTuple):
    file: Path
    nuclear: float
    l1: float


def reference(name: str) -> tuple[list[str], float]:
    """The arguments of `wpmm solve` for a reference problem, such as G1, and the optimum."""
    for table in ("reference.tsv", "hard.tsv"):
        for row in csv.DictReader((DATA / table).read_text().splitlines(), delimiter="\t"):
            family, file, *flags = row["arguments"].split()
            if Path(file).name.split(".")[0] == name:
                return [family, str(DATA / file), *flags], float(row["optimum"])
    raise KeyError(f"{name} is in neither reference.tsv nor hard.tsv")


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


def _plain(value: Any) -> Any:
    """Fields as protobuf's constructors take them."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    return value.item() if isinstance(value, np.generic) else value


def _request(name: str, problem: Callable[[], Problem]) -> Path:
    def write(path: Path) -> None:
        message = solve_pb2.SolveRequest(problem=_plain(problem().fields))
        path.write_bytes(message.SerializeToString())

    return _made(f"{name}.binpb", write)


def request(build: Builder, n: int, seed: int) -> Path:
    """A file for `wpmm solve problem`."""
    return _request(f"{build.__name__}-{n}-{seed}", lambda: build(n, default_rng(seed)))


def rotations(graph: Path) -> Path:
    return _request(graph.stem, lambda: pose_graphs.rotations(graph))


def array(make: Callable[[int, Generator], Array], n: int, seed: int) -> Path:
    name = f"{make.__name__}-{n}-{seed}.npy"
    return _made(name, lambda path: np.save(path, make(n, default_rng(seed))))


def problem_as_sdpa(build: Builder, n: int, seed: int) -> Path:
    """An SDP of one block and no outer products, as a maximum, with a slack for each inequality."""
    slack_signs = {problem_pb2.RELATION_AT_MOST: 1, problem_pb2.RELATION_AT_LEAST: -1}

    def write(path: Path) -> None:
        sdp = build(n, default_rng(seed)).fields["sdp"]
        relations = [] if sdp["relations"] is None else sdp["relations"]
        slacks = [(k, slack_signs[r]) for k, r in enumerate(relations, 1) if r in slack_signs]
        sizes = [sdp["blocks"][0]["size"]] + [-len(slacks)] * bool(slacks)
        lines = [
            " ".join(map(str, row)) for row in ([sdp["rhs"].size], [len(sizes)], sizes, sdp["rhs"])
        ]
        for first, sign, part in (
            (0, 1 if sdp["maximize"] else -1, "objective"),
            (1, 1, "constraints"),
        ):
            if sdp[part]["outer_products"]:
                raise ValueError(f"{build.__name__} has outer products, which SDPA's format lacks")
            keys = "matrix_indices", "row_indices", "column_indices", "values"
            cells = sorted(zip(*(sdp[part][key].tolist() for key in keys), strict=True))
            lines += (f"{k + first} 1 {i + 1} {j + 1} {sign * value}" for k, i, j, value in cells)
        lines += (f"{k} 2 {place} {place} {sign}" for place, (k, sign) in enumerate(slacks, 1))
        path.write_text("\n".join(lines) + "\n")

    return _made(f"{build.__name__}-{n}-{seed}.dat-s", write)


def torus(vertices: int, seed: int) -> Path:
    """The smallest square one with so many vertices, and weights of 1 and -1, in Gset's format."""
    side = math.ceil(math.sqrt(vertices))

    def write(path: Path) -> None:
        grid = np.arange(1, side * side + 1).reshape(side, side)
        ends = np.stack([np.roll(grid, -1, 1), np.roll(grid, -1, 0)], axis=-1).ravel()
        weights = default_rng(seed).choice([-1, 1], ends.size)
        edges = np.column_stack([np.repeat(grid, 2), ends, weights])
        with path.open("w") as file:
            file.write(f"{grid.size} {ends.size}\n")
            for rows in np.split(edges, side):
                file.write("%d %d %d\n" * len(rows) % tuple(rows.ravel().tolist()))

    return _made(f"torus-{side}-{seed}.txt", write)


def completion(n: int, seed: int) -> Path:
    """100 cells a row, on average, of a matrix whose cells have unit variance."""

    def write(path: Path) -> None:
        random = default_rng(seed)
        u, v = random.standard_normal((2, n, RANK))
        i, j = np.divmod(random.choice(n * n, min(100, n) * n, replace=False), n)
        values = sum(u[i, k] * v[j, k] for k in range(RANK)) / np.sqrt(RANK)
        cells = scipy.sparse.csr_array((values, (i, j)), shape=(n, n))
        scipy.sparse.save_npz(path, cells, compressed=False)

    return _made(f"completion-{n}-{seed}.npz", write)


def planted(family: str, side: int, seed: int) -> Planted:
    """A sum of RANK outer products, with noise or, for robust PCA, 5% of outliers."""
    shape = (side,) * (3 if family == "tensor" else 2)

    def write(path: Path) -> None:
        random = default_rng(seed)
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

    # Each nuclear penalty is a little above the spectral norm of the noise.
    penalties = {
        "matrix": (math.sqrt(1.25 * side), 0.05),
        "robust-pca": (0, side**-0.5),
        "tensor": (0.6 * side, 0),
    }
    return Planted(_made(f"{family}-{side}-{seed}.npy", write), *penalties[family])
