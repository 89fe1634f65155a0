"""Turns NetworkX graphs, edges and adjacency matrices into the fields of a MaxCutProblem."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from wpmm import _inputs, _reading
from wpmm._errors import InputError
from wpmm._inputs import Fields, Labels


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
    found = {
        "vertices": len(numbers),
        "sources": ends[::2],
        "targets": ends[1::2],
        "weights": _inputs.floats(weights),
    }
    return found, list(numbers)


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
    """Whether a graph is in a file, or in a table that `fields` does not know."""
    if not hasattr(data, "iloc") or np.ndim(data) != 2:
        return _reading.is_source(data)
    rows, columns = data.shape
    return rows > 0 and 1 < columns != rows and not {"source", "target"} <= set(data.columns)


def fields(data: Any, weight: str) -> tuple[Fields, Labels]:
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
    triangle = _inputs.symmetric_triangle(_inputs.aligned(data), "the adjacency matrix")
    found = {
        "vertices": triangle.shape[0],
        "sources": triangle.row,
        "targets": triangle.col,
        "weights": triangle.data,
    }
    return found, _inputs.labels(data)[0]
