"""The file of a checkpoint: the arrays, then a JSON index, then a trailer.

The trailer has the index's length and checksum, so a file that was cut short has none. The arrays
are either plain and aligned, to be mapped, or packed. Version 1 knew only plain arrays.
"""

from __future__ import annotations

import errno
import json
import mmap
import os
import struct
import threading
import weakref
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from deflate import crc32

from maxdia_py.errors import InputError
from maxdia_py.parallel import shared_cores, thread_map
from maxdia_py.storage.packing import VALUES_A_BLOCK, blocks_of, pack, unpack

FORMAT_VERSION = 2
_MAGIC = b"MAXDIACP"
_TRAILER = struct.Struct("<QI8s")
_ALIGNMENT = 64
_READ_BYTES = 1 << 20
_BLOCKS_A_THREAD = 32  # packed before any is written
# Every mapping holds a file open, and a large study has more small checkpoints than it may open.
_MAP_FROM_BYTES = 4 << 20

Index = dict[str, Any]

_mappings: weakref.WeakValueDictionary[tuple[str, int], mmap.mmap] = weakref.WeakValueDictionary()
_mapping_lock = threading.Lock()


@dataclass(frozen=True)
class Packing:
    """Asks for a smaller file, which takes longer to open."""

    rising: Collection[str] = ()
    """The arrays whose values rise in small steps, for the most part."""


def write_file(
    file: BinaryIO,
    arrays: Mapping[str, np.ndarray],
    metadata: Mapping[str, Any],
    warnings: Sequence[str],
    packing: Packing | None,
) -> None:
    places, packed, checksum = {}, {}, 0
    for name, given in arrays.items():
        array = np.asarray(given, order="C")
        if array.dtype.hasobject or array.dtype.names:
            raise TypeError(f"array {name!r} has type {array.dtype}, which cannot be stored")
        places[name] = (array.dtype.str, array.shape, file.tell())
        is_rising, sizes = packing is not None and name in packing.rising, []
        for part in _frames(array, is_rising) if packing else _aligned(array):
            sizes.append(file.write(part))
            checksum = crc32(part, checksum)
        if packing:
            packed[name] = {"rising": is_rising, "blocks": sizes}
    index = {
        "version": FORMAT_VERSION,
        "bytes": file.tell(),
        "checksum": checksum,
        "arrays": places,
        "packed": packed,
        "metadata": dict(metadata),
        "warnings": list(warnings),
    }
    text = json.dumps(index, default=_plain).encode()
    file.write(text + _TRAILER.pack(len(text), crc32(text), _MAGIC))


def read_index(file: BinaryIO) -> Index | None:
    """None if the file is damaged."""
    end = file.seek(0, os.SEEK_END) - _TRAILER.size
    if end < 0:
        return None
    file.seek(end)
    length, checksum, magic = _TRAILER.unpack(file.read(_TRAILER.size))
    if magic != _MAGIC or length > end:
        return None
    file.seek(end - length)
    text = file.read(length)
    if not text or crc32(text) != checksum:
        return None
    index = json.loads(text)
    if index["version"] > FORMAT_VERSION:
        raise InputError(
            f"{file.name}: this checkpoint was written by a newer maxdia-py. Upgrade, or choose "
            "another folder with --out."
        )
    return index if index["bytes"] == end - length else None


def is_whole(file: BinaryIO) -> bool:
    if (index := read_index(file)) is None:
        return False
    file.seek(0)
    checksum = 0
    for start in range(0, index["bytes"], _READ_BYTES):
        checksum = crc32(file.read(min(_READ_BYTES, index["bytes"] - start)), checksum)
    return checksum == index["checksum"]


def read_arrays(file: BinaryIO, index: Index, is_shared: bool) -> Mapping[str, np.ndarray]:
    if index.get("packed"):
        return _PackedArrays(Path(file.name), index)
    body: mmap.mmap | np.ndarray
    if index["bytes"] >= _MAP_FROM_BYTES:
        body = _shared_mapping(file, index) if is_shared else _mapping(file, index)
    else:
        file.seek(0)
        body = np.fromfile(file, np.uint8, index["bytes"])
    return {
        name: np.ndarray(shape, dtype, body, offset)
        for name, (dtype, shape, offset) in index["arrays"].items()
    }


def read_rows(arrays: Mapping[str, np.ndarray], name: str, rows: slice) -> np.ndarray:
    """A stretch of a flat array. If it is packed, only the blocks that hold it are unpacked."""
    return arrays.rows(name, rows) if isinstance(arrays, _PackedArrays) else arrays[name][rows]


def damaged(path: Path) -> OSError:
    return OSError(errno.EIO, "The checkpoint is damaged", str(path))


class _PackedArrays(Mapping[str, np.ndarray]):
    """Each is unpacked when it is first asked for."""

    def __init__(self, path: Path, index: Index) -> None:
        self._path, self._index = path, index
        self._unpacked: dict[str, np.ndarray] = {}

    def __len__(self) -> int:
        return len(self._index["arrays"])

    def __iter__(self) -> Iterator[str]:
        return iter(self._index["arrays"])

    def __contains__(self, name: object) -> bool:
        return name in self._index["arrays"]

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._unpacked:
            self._unpacked[name] = self._unpack(name, self._index["arrays"][name][1])
        return self._unpacked[name]

    def rows(self, name: str, rows: slice) -> np.ndarray:
        [length] = self._index["arrays"][name][1]
        start, stop, _ = rows.indices(length)
        first, within = divmod(start, VALUES_A_BLOCK)
        end = min(stop + -stop % VALUES_A_BLOCK, length)
        return self._unpack(name, [end - start + within], first)[within : within + stop - start]

    def _unpack(self, name: str, shape: list[int], first_block: int = 0) -> np.ndarray:
        (dtype, _, offset), packed = self._index["arrays"][name], self._index["packed"][name]
        array = np.empty(shape, dtype)
        blocks, sizes = list(blocks_of(array)), packed["blocks"][first_block:]
        starts = list(accumulate(packed["blocks"], initial=offset))[first_block:]

        def fill(number: int) -> None:
            with self._path.open("rb") as file:
                file.seek(starts[number])
                frame = file.read(sizes[number])
            try:
                unpack(frame, blocks[number], packed["rising"])
            except ValueError:
                raise damaged(self._path) from None

        thread_map(fill, range(len(blocks)), shared_cores())
        return array


def _mapping(file: BinaryIO, index: Index) -> mmap.mmap:
    return mmap.mmap(file.fileno(), index["bytes"], access=mmap.ACCESS_COPY)


def _shared_mapping(file: BinaryIO, index: Index) -> mmap.mmap:
    """A file that is mapped twice counts twice toward the resident size, which schedulers watch."""
    with _mapping_lock:
        return _mappings.setdefault((file.name, index["checksum"]), _mapping(file, index))


def _aligned(array: np.ndarray) -> Iterator[bytes | memoryview]:
    yield array.reshape(-1).view(np.uint8).data
    yield bytes(-array.nbytes % _ALIGNMENT)


def _frames(array: np.ndarray, is_rising: bool) -> Iterator[bytes | memoryview]:
    blocks, threads = blocks_of(array), shared_cores()
    while some := list(islice(blocks, _BLOCKS_A_THREAD * threads)):
        yield from thread_map(lambda block: pack(block, is_rising), some, threads)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be stored as metadata")
