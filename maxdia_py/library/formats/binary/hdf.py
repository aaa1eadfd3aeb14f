"""Opening an HDF5 file that may be damaged."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from maxdia_py.errors import InputError
from maxdia_py.library.formats.binary.files import unpacked

HDF_MAGIC = b"\x89HDF\r\n\x1a\n"

_HEAP_MAGIC = b"GCOL\x01\x00\x00\x00"
_HEAP_OBJECT = struct.Struct("<H6xQ")  # its number, which is 0 for free space, and its size


@contextmanager
def open_hdf(path: Path) -> Iterator[h5py.File]:
    with unpacked(path) as plain, _HeapCheckingFile(plain) as stream:
        try:
            with h5py.File(stream, "r") as file:
                yield file
        except InputError:
            raise
        # h5py raises all of these for damage, depending on where it meets it.
        except (OSError, RuntimeError, LookupError, TypeError, ValueError, OverflowError) as error:
            raise InputError(
                f"{path} is a damaged or cut-off HDF library ({error}). Copy or export it again."
            ) from error


class _HeapCheckingFile(io.FileIO):
    """HDF5 loops for ever on a heap of strings with a zeroed stretch, so we walk each one first."""

    def readinto(self, buffer: Any, /) -> int:
        start, count = self.tell(), super().readinto(buffer) or 0
        if bytes(memoryview(buffer)[:8]) == _HEAP_MAGIC:
            end = self.seek(0, io.SEEK_END)
            self.seek(start + len(_HEAP_MAGIC))
            size = int.from_bytes(self.read(8), "little") - 16
            if not 0 <= size <= end - self.tell() or not _is_sound(self.read(size)):
                raise OSError(f"the text at byte {start:,} cannot be read")
            self.seek(start + count)
        return count


def _is_sound(heap: bytes) -> bool:
    at, header = 0, _HEAP_OBJECT.size
    while at + header <= len(heap):
        number, size = _HEAP_OBJECT.unpack_from(heap, at)
        if number == 0 and size < header:
            return False
        at += header + (size + 7) // 8 * 8 if number else size
    return at <= len(heap)
