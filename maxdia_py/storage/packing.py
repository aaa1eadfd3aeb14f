"""Lossless packing of numeric arrays, in blocks that threads pack and unpack side by side.

A block is one zstd frame. It holds the first bytes of its values, then the second bytes, and so on,
since the bytes of one rank are alike. The columns of a table are kept apart in the same way. Of a
rising array, the steps from value to value are stored.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import zstandard

from maxdia_py.kernel import kernel

VALUES_A_BLOCK = 1 << 17
ROWS_A_BLOCK = 1 << 15
MOST_COLUMNS = 512
# Measurements hardly repeat, so the search for repeats is cut short and the entropy coder remains.
_PARAMETERS = zstandard.ZstdCompressionParameters(
    strategy=zstandard.STRATEGY_FAST, min_match=7, hash_log=6, window_log=17
)


def blocks_of(array: np.ndarray) -> Iterator[np.ndarray]:
    """Views (row, column) that cover a contiguous array, with its bits as unsigned integers."""
    bits = array.reshape(-1).view(f"u{min(array.itemsize & -array.itemsize, 8)}")
    is_table = array.ndim == 2 and 1 < array.shape[1] <= min(MOST_COLUMNS, len(array))
    table = bits.reshape(len(array), -1) if is_table else bits[:, None]
    rows = ROWS_A_BLOCK if is_table else VALUES_A_BLOCK
    return (table[start : start + rows] for start in range(0, len(table), rows))


def pack(block: np.ndarray, is_rising: bool) -> bytes:
    values = np.require(block.T.ravel(), requirements="W")
    if is_rising:
        values = np.diff(values, prepend=values.dtype.type(0))
    planes = np.empty((values.itemsize, len(values)), np.uint8)
    _split(values, planes)
    frame = zstandard.ZstdCompressor(compression_params=_PARAMETERS).compressobj(planes.size)
    parts = []
    for strip in planes.reshape(-1, len(block)):  # each gets a code of its own
        parts += [frame.compress(strip.data), frame.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK)]
    return b"".join([*parts, frame.flush()])


def unpack(frame: bytes, block: np.ndarray, is_rising: bool) -> None:
    """Fill the block. A frame that does not fit it raises ValueError."""
    try:
        if zstandard.frame_content_size(frame) != block.nbytes:
            raise ValueError("a block has the wrong size")
        planes = np.frombuffer(zstandard.ZstdDecompressor().decompress(frame), np.uint8)
    except zstandard.ZstdError as error:
        raise ValueError(str(error)) from None
    is_table = block.shape[1] > 1
    values = np.empty(block.size, block.dtype) if is_table else block[:, 0]
    _join(planes.reshape(block.itemsize, -1), values, is_rising)
    if is_table:
        block[:] = values.reshape(-1, len(block)).T


@kernel
def _split(values: np.ndarray, planes: np.ndarray) -> None:
    for rank in range(len(planes)):
        plane, shift = planes[rank], np.uint8(8 * rank)
        for place in range(len(values)):
            plane[place] = values[place] >> shift


@kernel
def _join(planes: np.ndarray, values: np.ndarray, is_rising: bool) -> None:
    for place in range(len(values)):
        values[place] = planes[0, place]
    for rank in range(1, len(planes)):
        plane, shift = planes[rank], np.uint8(8 * rank)
        for place in range(len(values)):
            values[place] |= np.uint64(plane[place]) << shift
    if is_rising:
        total = np.uint64(0)
        for place in range(len(values)):
            total += values[place]
            values[place] = total
