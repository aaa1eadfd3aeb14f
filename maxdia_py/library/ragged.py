"""Rows of unequal length, held as one flat array and the offsets of the rows in it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from maxdia_py.kernel import kernel

Rows = np.ndarray | slice
"""Row numbers, a boolean mask or a slice."""


def offsets_of(lengths: np.ndarray) -> np.ndarray:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    offsets[1:] = lengths  # summing in place spares NumPy a slow cast
    np.cumsum(offsets, out=offsets)
    return offsets


def row_of_items(offsets: np.ndarray) -> np.ndarray:
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The numbers of range(start, start + length) for each pair, one after the other."""
    offsets = offsets_of(lengths)
    items = np.empty(offsets[-1], np.int64)
    _count_up(np.require(starts, np.int64, ["C", "W"]), offsets, items)
    return items


def select(offsets: np.ndarray, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The offsets of these rows alone, and where their items are in the flat array."""
    starts = offsets[:-1][rows]
    lengths = offsets[1:][rows] - starts
    return offsets_of(lengths), ranges(starts, lengths)


def take(offsets: np.ndarray, rows: Rows, *columns: np.ndarray) -> list[np.ndarray]:
    """The offsets of these rows alone, then a copy of their items in each flat array."""
    starts = offsets[:-1][rows]
    return stretches(starts, offsets[1:][rows] - starts, *columns)


def stretches(starts: np.ndarray, lengths: np.ndarray, *columns: np.ndarray) -> list[np.ndarray]:
    """As `take`, for any stretches of numeric arrays. No index of the items is ever made."""
    offsets, starts = offsets_of(lengths), np.require(starts, np.int64, ["C", "W"])
    copies = [np.empty(offsets[-1], column.dtype) for column in columns]
    for column, copy in zip(columns, copies, strict=True):
        source = np.ascontiguousarray(column).view(f"u{column.itemsize}")
        source.flags.writeable = False  # as some are, and Numba would compile for both
        if not _copy_stretches(source, starts, offsets, copy.view(source.dtype)):
            raise IndexError("a stretch lies outside its array")
    return [offsets, *copies]


@kernel
def _count_up(starts: np.ndarray, offsets: np.ndarray, items: np.ndarray) -> None:
    for row in range(len(starts)):
        own = items[offsets[row] : offsets[row + 1]]
        for item in range(len(own)):
            own[item] = starts[row] + item


@kernel
def _copy_stretches(
    source: np.ndarray, starts: np.ndarray, offsets: np.ndarray, copy: np.ndarray
) -> bool:
    for row in range(len(starts)):
        at, start, length = offsets[row], starts[row], offsets[row + 1] - offsets[row]
        if not (0 <= length <= len(copy) - at and 0 <= start <= len(source) - length):
            return False
        for item in range(length):
            copy[np.uint64(at + item)] = source[np.uint64(start + item)]
    return True


def join_offsets(parts: Sequence[np.ndarray]) -> np.ndarray:
    return offsets_of(np.concatenate([np.diff(offsets) for offsets in parts]))


def row_sums(offsets: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Of integers or booleans."""
    sums = np.zeros(len(offsets) - 1, np.int64)
    filled = np.flatnonzero(np.diff(offsets))
    sums[filled] = np.add.reduceat(values[: offsets[-1]], offsets[filled], dtype=np.int64)
    return sums


def sums_by_place(offsets: np.ndarray, letters: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """For each row of bytes, the sum of their `terms` (place in the row, byte)."""
    sums = np.zeros(len(offsets) - 1, terms.dtype)
    _sum_by_place(
        np.require(offsets, np.int64, ["C", "W"]),
        np.require(letters, np.uint8, ["C", "W"]),
        terms,
        sums,
    )
    return sums


@kernel
def _sum_by_place(
    offsets: np.ndarray, letters: np.ndarray, terms: np.ndarray, sums: np.ndarray
) -> None:
    for row in range(len(sums)):
        own = letters[offsets[row] : offsets[row + 1]]
        for place in range(len(own)):
            sums[row] += terms[place, own[place]]


def starts_of_runs(*columns: np.ndarray) -> np.ndarray:
    """True for each row that differs from the one before it in any column."""
    starts = np.zeros(len(columns[0]), bool)
    starts[:1] = True
    for column in columns:
        starts[1:] |= column[1:] != column[:-1]
    return starts


def to_strings(offsets: np.ndarray, characters: np.ndarray) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets.astype(np.int32)), pa.py_buffer(characters.tobytes())]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def from_strings(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and the bytes of strings that are not null."""
    _, offset_buffer, data = strings.cast(pa.large_string()).buffers()
    if len(strings) == 0 or data is None:
        return np.zeros(len(strings) + 1, np.int64), np.zeros(0, np.uint8)
    offsets = np.frombuffer(offset_buffer, np.int64)[strings.offset :][: len(strings) + 1]
    return offsets - offsets[0], np.frombuffer(data, np.uint8)[offsets[0] : offsets[-1]]


def encode(strings: pa.Array) -> tuple[np.ndarray, pa.Array]:
    """For each string its number among the distinct ones, and those in order of appearance."""
    encoded = strings.dictionary_encode()
    return encoded.indices.to_numpy(zero_copy_only=False), encoded.dictionary
