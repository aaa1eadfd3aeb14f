"""Matrices with a row for each run, kept in a scratch file so that no cohort outgrows the memory.

The file is read and written, not mapped: mapped pages count against a job's limit on memory.
"""

from __future__ import annotations

import tempfile
import threading
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

MOST_BLOCKS = 32
"""A block of columns visits every row, so more blocks would make the time quadratic in the runs."""
CELLS_A_BLOCK = 1 << 19


class DiskMatrix:
    """It starts as zeros and gives copies. Threads may work on different cells at once.

    As in NumPy, it is read by `[rows]` or `[rows, columns]`, and written by `[rows]` or
    `[rows, first:end]`. Two arrays of indices select a block, not single cells.
    """

    def __init__(self, shape: tuple[int, int], dtype: DTypeLike, folder: Path) -> None:
        self.shape, self.dtype, self.folder = shape, np.dtype(dtype), folder
        self._file = tempfile.TemporaryFile(dir=folder)
        weakref.finalize(self, self._file.close)
        self._file.truncate(shape[0] * shape[1] * self.dtype.itemsize)
        self._position = threading.Lock()

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[row] for row in range(len(self)))

    def __getitem__(self, key: Any) -> np.ndarray:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        rows, (first, end, within) = _indices(rows, len(self)), _span(columns, self.shape[1])
        values = np.empty((rows.size, end - first if within is None else len(within)), self.dtype)
        span = np.empty(end - first, self.dtype)
        for row, own in zip(rows.ravel().tolist(), values, strict=True):
            with self._position:
                self._seek(row, first)
                self._file.readinto((own if within is None else span).data)
            if within is not None:
                span.take(within, out=own, mode="clip")
        return values if rows.ndim else values[0]

    def __setitem__(self, key: Any, values: Any) -> None:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        rows, (first, end, within) = _indices(rows, len(self)), _span(columns, self.shape[1])
        if within is not None:
            raise TypeError("only a slice of columns can be written")
        values = np.broadcast_to(values, (rows.size, end - first))
        for row, own in zip(rows.ravel().tolist(), values, strict=True):
            content = np.ascontiguousarray(own, self.dtype)
            with self._position:
                self._seek(row, first)
                self._file.write(content.data)
                self._file.flush()  # so that a full disk shows here

    def _seek(self, row: int, column: int) -> None:
        self._file.seek((row * self.shape[1] + column) * self.dtype.itemsize)


Matrix = np.ndarray | DiskMatrix


def zeros(shape: tuple[int, int], dtype: DTypeLike, folder: Path | None) -> Matrix:
    """In a scratch file in this folder, or else in memory."""
    return np.zeros(shape, dtype) if folder is None else DiskMatrix(shape, dtype, folder)


def zeros_beside(other: Matrix, shape: tuple[int, int], dtype: DTypeLike = np.float32) -> Matrix:
    """Kept wherever the other is."""
    return zeros(shape, dtype, other.folder if isinstance(other, DiskMatrix) else None)


def copy_of(matrix: Matrix) -> Matrix:
    copy = zeros_beside(matrix, matrix.shape, matrix.dtype)
    for row, values in enumerate(matrix):
        copy[row] = values
    return copy


def scattered(count: int, places: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A row that is 0 but for these places."""
    row = np.zeros(count, values.dtype)
    row[places] = values
    return row


def nonzero_counts(matrix: Matrix) -> np.ndarray:
    """Of each row."""
    return np.array([np.count_nonzero(row) for row in matrix])


def block_size(columns: int, cells_in_column: int) -> int:
    """How many columns to read at once."""
    return max(CELLS_A_BLOCK // cells_in_column, -(-columns // MOST_BLOCKS), 1)


def _indices(key: Any, count: int) -> np.ndarray:
    """Never negative. An index out of range raises IndexError."""
    if isinstance(key, int | np.integer):
        return np.array(range(count)[key])
    return np.arange(count)[key]


def _span(columns: Any, count: int) -> tuple[int, int, np.ndarray | None]:
    """The stretch of a row that holds these columns and, unless it is a slice, their places."""
    if isinstance(columns, slice) and columns.step is None:
        stretch = range(count)[columns]
        return stretch.start, stretch.start + len(stretch), None
    columns = _indices(columns, count)
    first, end = (int(columns.min()), int(columns.max()) + 1) if len(columns) else (0, 0)
    return first, end, columns - first
