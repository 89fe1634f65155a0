"""Turns NumPy, SciPy, pandas and NetworkX objects into the fields of a request."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from wpmm import _reading
from wpmm._errors import InputError

# A message as a dictionary, in which long lists of numbers are NumPy arrays.
Fields = dict[str, Any]
Labels = list[Hashable] | None
Floats = NDArray[np.float64]


class Names(NamedTuple):
    """The ids of the unknown's cells, as in the API's Labels."""

    rows: Labels = None
    columns: Labels = None
    slices: tuple[Labels, ...] = ()
    index_base: int | None = None
    predicted: Iterable[Hashable] = ()

    def axis(self, axis: int) -> Labels:
        every = (self.rows, self.columns, *self.slices)
        return every[axis] if axis < len(every) else None


def loaded(data: Any, family: str = "least-squares") -> Any:
    """The array in a file or a Source, read as for `family`; other data as it is."""
    return _reading.read(data, family).data if _reading.is_source(data) else data


def floats(data: Any) -> Floats:
    """A dense array in which masked and NA cells are NaN."""
    data = loaded(data)
    if scipy.sparse.issparse(data):
        data = data.toarray()
    try:
        if hasattr(data, "isna"):
            data = np.where(data.isna().to_numpy(), np.nan, data.to_numpy())
        if isinstance(data, list | tuple) and any(map(np.ma.isMaskedArray, data)):
            data = np.ma.stack(data)
        data = np.asanyarray(data)
        if data.dtype.kind in "cmM":
            raise TypeError(f"they are {data.dtype}")
        if np.ma.isMaskedArray(data):
            data = np.ma.filled(data.astype(np.float64), np.nan)
        return np.asarray(data, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the data must be an array of real numbers: {error}") from None


def dense(data: Any) -> Fields:
    values = floats(data)
    return {"shape": values.shape, "values": values}


def cells(data: Any) -> Any:
    """A COO copy of a matrix, with each cell listed once."""
    listed = scipy.sparse.coo_array(data, copy=True)
    listed.sum_duplicates()
    return listed


def array(data: Any) -> Fields:
    """Sparse matrices stay sparse."""
    data = loaded(data)
    if not scipy.sparse.issparse(data) or data.ndim != 2:
        return {"dense": dense(data)}
    return {"sparse": sparse(cells(data))}


def sparse(listed: Any) -> Fields:
    """From a COO matrix, as it is."""
    rows, columns = listed.shape
    return {
        "rows": rows,
        "columns": columns,
        "row_indices": listed.row,
        "column_indices": listed.col,
        "values": floats(listed.data),
    }


def shape_of(fields: Fields) -> tuple[int, ...]:
    """Of what `array` gives."""
    if "dense" in fields:
        return tuple(fields["dense"]["shape"])
    return fields["sparse"]["rows"], fields["sparse"]["columns"]


def observed(data: Any) -> Fields:
    """As `array`, where the cells that a sparse array does not store are missing."""
    if not scipy.sparse.issparse(data) or data.ndim == 2:
        return array(data)
    listed = cells(data)
    values = np.full(listed.shape, np.nan)
    values[listed.coords] = floats(listed.data)
    return array(values)


def vector(data: Any, name: str) -> Floats:
    values = floats(data)
    if values.size not in (*values.shape, 1):
        raise InputError(f"{name} must be a vector, but has the shape {values.shape}")
    return values


def labels(data: Any) -> tuple[Labels, Labels]:
    """The row and column names of a DataFrame."""
    if hasattr(data, "columns") and hasattr(data, "index"):
        return list(data.index), list(data.columns)
    return None, None


def aligned(data: Any) -> Any:
    """A square DataFrame with its columns in the order of its rows."""
    rows, columns = labels(data)
    if rows is not None and columns is not None and rows != columns and set(rows) == set(columns):
        return data[rows]
    return data


def check_same_labels(first: Any, second: Any, names: str) -> None:
    """Two pandas objects go together by position, so their labels must not say otherwise."""
    for ours, theirs in zip(getattr(first, "axes", ()), getattr(second, "axes", ()), strict=False):
        if len(ours) == len(theirs) and not ours.equals(theirs):
            k = np.argmax(ours.to_numpy(object) != theirs.to_numpy(object))
            raise InputError(
                f"{names} are labelled {ours[k]!r} and {theirs[k]!r} at position {k}; "
                "reindex one of them, or pass .to_numpy() to pair them by position"
            )


def symmetric_triangle(data: Any, name: str) -> Any:
    """The upper triangle of a matrix that must be symmetric up to rounding."""
    data = loaded(data, "covariance")
    full = scipy.sparse.csr_array(
        data if scipy.sparse.issparse(data) else np.atleast_2d(floats(data))
    )
    full = scipy.sparse.csr_array((floats(full.data), full.indices, full.indptr), shape=full.shape)
    if full.shape[0] != full.shape[1]:
        raise InputError(f"{name} must be square, but is {full.shape[0]} x {full.shape[1]}")
    if not np.isfinite(full.data).all():
        bad = full.tocoo()
        k = np.argmin(np.isfinite(bad.data))
        raise InputError(f"{name}[{bad.row[k]}, {bad.col[k]}] is {bad.data[k]}, but must be finite")
    difference = abs(full - full.T).tocoo()
    if difference.nnz and difference.data.max() > 1e-6 * abs(full.data).max():
        worst = difference.data.argmax()
        i, j = difference.row[worst], difference.col[worst]
        raise InputError(
            f"{name} must be symmetric, but [{i}, {j}] is {full[i, j]} "
            f"and [{j}, {i}] is {full[j, i]}"
        )
    return cells(scipy.sparse.triu((full + full.T) / 2))


def symmetric_matrices(entries: Iterable[tuple[int, int, Any]]) -> Fields:
    """From the number, the block and the upper triangle of each matrix."""
    listed = list(entries)
    if not listed:
        return {}
    counts = [triangle.nnz for _, _, triangle in listed]
    return {
        "matrix_indices": np.repeat([number for number, _, _ in listed], counts),
        "block_indices": np.repeat([block for _, block, _ in listed], counts),
        "row_indices": np.concatenate([triangle.row for _, _, triangle in listed]),
        "column_indices": np.concatenate([triangle.col for _, _, triangle in listed]),
        "values": np.concatenate([triangle.data for _, _, triangle in listed]),
    }


def _edge_list(
    edges: Iterable[Any], weight: str, vertices: Iterable[Hashable] = ()
) -> tuple[Fields, Labels]:
    """An edge's third item is its weight, or its attributes as NetworkX gives them."""
    numbers = {vertex: number for number, vertex in enumerate(vertices)}
    ends: list[int] = []
    weights = []
    weight_is_known = weight == "weight"
    for edge in edges:
        if not isinstance(edge, tuple) or len(edge) not in (2, 3):
            raise InputError(f"an edge is a tuple (u, v) or (u, v, weight), not {edge!r}")
        ends += (numbers.setdefault(vertex, len(numbers)) for vertex in edge[:2])
        value = edge[2] if len(edge) == 3 else {}
        weight_is_known |= not isinstance(value, Mapping) or weight in value
        weights.append(value.get(weight, 1) if isinstance(value, Mapping) else value)
    if weights and not weight_is_known:
        raise InputError(f"no edge has the attribute {weight!r}")
    fields = {
        "vertices": len(numbers),
        "sources": ends[::2],
        "targets": ends[1::2],
        "weights": floats(weights),
    }
    return fields, list(numbers)


def _without_repeats(edges: Fields, names: Labels) -> tuple[Fields, Labels]:
    """Counts an edge once if all are listed in both directions, and refuses other repeats."""
    listed = zip(edges["sources"], edges["targets"], edges["weights"], strict=True)
    counts = Counter(edge for edge in listed if edge[0] != edge[1])
    pairs = Counter((min(u, v), max(u, v)) for u, v, _ in counts.elements())
    if pairs.total() == len(pairs):
        return edges, names
    if pairs.total() == 2 * len(pairs) and all((v, u, w) in counts for u, v, w in counts):
        kept = np.less(edges["sources"], edges["targets"])
        halves = {key: np.compress(kept, edges[key]) for key in ("sources", "targets", "weights")}
        return edges | halves, names
    ends = tuple((names or [])[end] for end in pairs.most_common(1)[0][0])
    raise InputError(
        f"the edge {ends} is listed more than once; "
        "pass a networkx.MultiGraph to add up parallel edges, or a Graph to count each once"
    )


def _edge_table(table: Any, weight: str) -> Iterable[Any]:
    """The rows of a DataFrame as edges."""
    columns = ["source", "target"]
    others = [name for name in table.select_dtypes("number").columns if name not in columns]
    if weight in table.columns:
        columns.append(weight)
    elif weight != "weight" or others:
        raise InputError(
            f"the edges have no column {weight!r}, but {list(table.columns)}; name the weights "
            "with weight=, or pass the columns source and target alone"
        )
    gaps = table[columns].isna().any(axis=1)
    if gaps.any():
        raise InputError(f"the edge in row {gaps.idxmax()!r} has an empty cell")
    edges: Iterable[Any] = table[columns].itertuples(index=False, name=None)
    return edges


def needs_reading(data: Any) -> bool:
    """Whether a graph is in a file, or in a table that `graph` does not know."""
    if not hasattr(data, "iloc") or np.ndim(data) != 2:
        return _reading.is_source(data)
    rows, columns = data.shape
    return rows > 0 and 1 < columns != rows and not {"source", "target"} <= set(data.columns)


def graph(data: Any, weight: str) -> tuple[Fields, Labels]:
    """The fields of a MaxCutProblem, and the vertices' names."""
    if hasattr(data, "is_directed"):
        if data.is_directed():
            raise InputError("Max-Cut needs an undirected graph; pass graph.to_undirected()")
        return _edge_list(data.edges(data=True), weight, data.nodes)
    if {"source", "target"} <= set(getattr(data, "columns", ())):
        return _without_repeats(*_edge_list(_edge_table(data, weight), weight))
    if isinstance(data, Mapping):
        if not all(isinstance(ends, tuple) for ends in data):
            raise InputError("a dictionary of edges maps each (u, v) to its weight")
        data = [(*ends[:2], value) for ends, value in data.items()]
    if not hasattr(data, "shape"):
        data = list(data)
        if not data or isinstance(data[0], tuple):
            return _without_repeats(*_edge_list(data, weight))
    triangle = symmetric_triangle(aligned(data), "the adjacency matrix")
    fields = {
        "vertices": triangle.shape[0],
        "sources": triangle.row,
        "targets": triangle.col,
        "weights": triangle.data,
    }
    return fields, labels(data)[0]
