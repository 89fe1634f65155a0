"""Requests as checksummed chunks, and results put together from theirs."""

import zlib
from collections.abc import Hashable, Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpmm._errors import InputError, ServerError
from wpmm._inputs import Fields, Floats, Labels, Names
from wpmm.v1 import job_pb2, service_pb2

_CHUNK_BYTES = 1 << 20
# Chunks are copied as plain bytes, far faster than protobuf takes numbers one by one. But each is
# a message, so shorter lists travel in the first, as does a request of fewer numbers in all.
_FEWEST_CHUNKED = 512
_FEWEST_IN_CHUNKS = 16384

_Bulk = list[tuple[list[str], NDArray[Any], Any]]  # The path, the numbers and the field.


def _numbers(field: Any, value: Any, path: list[str]) -> NDArray[Any]:
    given = np.ravel(value)
    if field.cpp_type == field.CPPTYPE_DOUBLE:
        return given.astype("<f8", copy=False)
    with np.errstate(invalid="ignore"):
        whole = given.astype("<i4", copy=False)
    if not np.array_equal(whole, given):
        raise InputError(f"{'.'.join(path)} must hold whole numbers that fit 32 bits")
    return whole


def _fill(message: Any, fields: Fields, path: list[str], bulk: _Bulk) -> None:
    """Sets `fields` in `message`, but for the long lists, which go to `bulk`."""
    message.SetInParent()
    for name, value in fields.items():
        field = message.DESCRIPTOR.fields_by_name.get(name)
        here = [*path, name]
        if field is None:
            raise InputError(f"{'.'.join(here)} is not a field of {message.DESCRIPTOR.name}")
        if value is None:
            continue
        target = getattr(message, name)
        if field.message_type is None and not hasattr(target, "extend"):
            try:
                setattr(message, name, value.item() if isinstance(value, np.generic) else value)
            except (TypeError, ValueError) as error:
                raise InputError(f"{'.'.join(here)} cannot be {value!r}: {error}") from None
        elif field.message_type is None:
            numbers = _numbers(field, value, here)
            if numbers.size < _FEWEST_CHUNKED or field.enum_type is not None:
                target.extend(numbers.tolist())
            else:
                bulk.append((here, numbers, target))
        elif field.message_type.GetOptions().map_entry:
            for key, item in value.items():
                _fill(target[key], item, [*here, key], bulk)
        elif hasattr(target, "add"):
            for index, item in enumerate(value):
                _fill(target.add(), item, [*here, str(index)], bulk)
        else:
            _fill(target, value, here, bulk)


def _are_integers(labels: Labels) -> bool:
    kinds = set(map(type, labels or ()))
    return bool(kinds) and all(kind is int or issubclass(kind, np.integer) for kind in kinds)


def _texts(labels: Iterable[Hashable] | None) -> list[str]:
    # A file's name may hold surrogates, which UTF-8 cannot.
    listed = () if labels is None else labels
    return [str(label).encode(errors="backslashreplace").decode() for label in listed]


def labels_from(pieces: Iterable[service_pb2.JobInput]) -> Names:
    """The labels of a job: integers if they were, and otherwise text."""
    kept = job_pb2.Labels()
    for piece in pieces:
        kept.MergeFrom(piece.labels)
    rows: list[Hashable] = list(map(int if kept.integer_rows else str, kept.rows))
    columns: list[Hashable] = list(map(int if kept.integer_columns else str, kept.columns))
    texts = iter(kept.slices)
    slices: list[Labels] = [list(islice(texts, max(n, 0))) or None for n in kept.slice_counts]
    base = kept.index_base if kept.HasField("index_base") else None
    return Names(
        rows or None,
        columns or None,
        tuple(slices),
        base,
        constraints=list(kept.constraints) or None,
    )


def _labels_of(names: Names) -> job_pb2.Labels:
    return job_pb2.Labels(
        rows=_texts(names.rows),
        columns=_texts(names.columns),
        integer_rows=_are_integers(names.rows),
        integer_columns=_are_integers(names.columns),
        index_base=names.index_base,
        slices=[text for labels in names.slices for text in _texts(labels)],
        slice_counts=[len(labels or ()) for labels in names.slices],
        predicted=_texts(names.predicted),
        constraints=_texts(names.constraints),
    )


class Upload:
    """The messages of one request, which can be sent more than once."""

    def __init__(self, request: Fields, settings: Fields, names: Names) -> None:
        """Bad fields raise here, not while it is sent."""
        self._first = service_pb2.Upload()
        self._bulk: _Bulk = []
        _fill(self._first.request, request, [], self._bulk)
        if sum(numbers.size for _, numbers, _ in self._bulk) < _FEWEST_IN_CHUNKS:
            while self._bulk:
                _, numbers, field = self._bulk.pop()
                field.extend(numbers.tolist())
        _fill(self._first.settings, settings, [], [])
        if (labels := _labels_of(names)).ByteSize():
            self._first.settings.labels.CopyFrom(labels)
        self._first.last = not self._bulk
        self._first.expected_bytes = self.size()

    def size(self) -> int:
        return self._first.ByteSize() + sum(numbers.nbytes for _, numbers, _ in self._bulk)

    def __iter__(self) -> Iterator[service_pb2.Upload]:
        yield self._first
        for path, numbers, _ in self._bulk:
            step = _CHUNK_BYTES // numbers.itemsize
            for offset in range(0, numbers.size, step):
                data = numbers[offset : offset + step].tobytes()
                chunk = service_pb2.FieldChunk(
                    path=path, offset=offset, data=data, crc32=zlib.crc32(data)
                )
                last = path is self._bulk[-1][0] and offset + step >= numbers.size
                yield service_pb2.Upload(chunk=chunk, last=last)


class ArrayCollector:
    """Gathers a result's arrays from the events that carry them."""

    def __init__(self) -> None:
        self._arrays: dict[str, Floats] = {}
        self._filled: dict[str, int] = {}

    def add(self, chunk: service_pb2.ArrayChunk) -> None:
        values = np.array(chunk.values, dtype="<f8")
        if chunk.offset == 0:
            self._arrays[chunk.name] = np.empty(tuple(chunk.shape))
            self._filled[chunk.name] = 0
        if zlib.crc32(values.tobytes()) != chunk.crc32 or chunk.offset != self._filled.get(
            chunk.name
        ):
            raise ServerError(f"the array {chunk.name!r} was damaged on its way from the server")
        self._arrays[chunk.name].reshape(-1)[chunk.offset : chunk.offset + values.size] = values
        self._filled[chunk.name] += values.size

    def finish(self, result: Any) -> dict[str, Floats]:
        for name, array in self._arrays.items():
            if self._filled[name] != array.size:
                raise ServerError(f"the array {name!r} arrived incomplete")
        inline = {
            name: np.array(a.values, dtype=np.float64).reshape(tuple(a.shape))
            for name, a in result.arrays.items()
        }
        return inline | self._arrays
