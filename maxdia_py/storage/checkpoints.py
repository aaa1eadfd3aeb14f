"""Stored results of stages, so that a search carries on where it stopped.

A checkpoint is one file: the arrays, each aligned, then a JSON index, then a fixed trailer with
the index's length and checksum. A file that was cut short has no trailer.
"""

from __future__ import annotations

import errno
import json
import logging
import mmap
import os
import re
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np
from filelock import FileLock, Timeout

from maxdia_py.atomic import PARTIAL_PREFIX, replacing
from maxdia_py.errors import InputError
from maxdia_py.storage.keys import digest

log = logging.getLogger(__name__)

EXPERIMENT = ""
"""The owner of results that belong to no single run. No run has this name."""

FORMAT_VERSION = 1
_MAGIC = b"MAXDIACP"
_TRAILER = struct.Struct("<QI8s")
_ALIGNMENT = 64
_BLOCK_BYTES = 1 << 20
# Every mapping holds a file open, and a large study has more small checkpoints than it may open.
_MAP_FROM_BYTES = 4 << 20
_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP}

Record = TypeVar("Record", bound=tuple)


@dataclass(frozen=True)
class Checkpoint:
    arrays: dict[str, np.ndarray]
    metadata: dict[str, Any]

    def record(self, kind: type[Record], prefix: str = "") -> Record:
        """The NamedTuple that `arrays_of` took apart under this prefix."""
        fields = kind._fields  # type: ignore[attr-defined]
        return kind(*(self.arrays[prefix + field] for field in fields))


def arrays_of(record: Any, prefix: str = "") -> dict[str, np.ndarray]:
    """The fields of a NamedTuple of arrays. Prefixes let several share one checkpoint."""
    return {prefix + field: array for field, array in record._asdict().items()}


@dataclass(frozen=True)
class Store:
    """The checkpoints of one output folder. Small enough to send to a worker."""

    out: Path

    @property
    def folder(self) -> Path:
        return self.out / "checkpoints"

    def has(self, owner: str, stage: str, key: str) -> bool:
        """Whether the checkpoint is there and undamaged. This reads all of it."""
        try:
            with self.path_of(owner, stage, key).open("rb") as file:
                index = _read_index(file)
                return index is not None and _checksum(file, index["bytes"]) == index["checksum"]
        except FileNotFoundError:
            return False

    def save(
        self,
        owner: str,
        stage: str,
        key: str,
        arrays: Mapping[str, np.ndarray],
        metadata: Mapping[str, Any] | None = None,
        warnings: Sequence[str] = (),
    ) -> None:
        path = self.path_of(owner, stage, key)
        try:
            with replacing(path) as scratch, scratch.open("wb") as file:
                _write(file, arrays, metadata or {}, warnings)
        except OSError as error:
            error.filename = str(path)
            raise

    def load(self, owner: str, stage: str, key: str) -> Checkpoint:
        """A checkpoint that `has` or `save` vouched for. Writing to its arrays changes no file."""
        path = self.path_of(owner, stage, key)
        with path.open("rb") as file:
            index = _read_index(file)
            if index is None:
                raise OSError(errno.EIO, "The checkpoint is damaged", str(path))
            body = _read_body(file, index["bytes"])
        arrays = {
            name: np.ndarray(shape, dtype, body, offset)
            for name, (dtype, shape, offset) in index["arrays"].items()
        }
        return Checkpoint(arrays, index["metadata"])

    def warnings_of(self, owner: str, stage: str, key: str) -> list[str]:
        """What the stage logged when it was computed. No array is read."""
        with self.path_of(owner, stage, key).open("rb") as file:
            return (_read_index(file) or {}).get("warnings", [])

    def remove_stale(self, owner: str, stage: str, *current_keys: str) -> None:
        """Delete what a stage stored under any other key; with no key, all that it stored."""
        for path in self._folder_of(owner).glob("*.checkpoint"):
            stored_stage, _, key = path.stem.rpartition(".")
            if stored_stage == stage and key not in current_keys:
                path.unlink(missing_ok=True)

    def path_of(self, owner: str, stage: str, key: str) -> Path:
        return self._folder_of(owner) / f"{stage}.{key}.checkpoint"

    def _folder_of(self, owner: str) -> Path:
        if owner == EXPERIMENT:
            return self.folder / "experiment"
        # The digest keeps apart names that differ only in case or in the characters replaced.
        readable = re.sub(r"[^A-Za-z0-9_-]", "_", owner)[:80]
        return self.folder / f"{readable}-{digest(json.dumps(owner).encode())[:8]}"


@contextmanager
def locked_store(out: Path) -> Iterator[Store]:
    """Claim an output folder for one search, and clear away what a killed one left half written.

    The operating system releases the lock when the process ends, however it ends.
    """
    store = Store(out)
    store.folder.mkdir(parents=True, exist_ok=True)
    # Where there are no locks, newer filelocks fall back on a marker file, which outlives a kill.
    options: dict[str, Any] = (
        {"fallback_to_soft": False} if hasattr(FileLock, "fallback_to_soft") else {}
    )
    lock = FileLock(store.folder / "lock", **options)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"{out}: another search is writing to this folder. Wait for it to end, or choose "
            "another folder with --out."
        ) from None
    except (OSError, NotImplementedError) as error:  # older filelocks raise the second for ENOSYS
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        log.warning(
            "%s: this file system has no locks, so nothing keeps a second search out of the "
            "folder. Make sure that only one writes to it at a time.",
            out,
        )
    try:
        for pattern in ("", "*/", "checkpoints/*/"):
            for partial in out.glob(f"{pattern}{PARTIAL_PREFIX}{'[0-9a-f]' * 12}*"):
                if partial.is_file():
                    partial.unlink(missing_ok=True)
        yield store
    finally:
        lock.release()


def _write(
    file: BinaryIO,
    arrays: Mapping[str, np.ndarray],
    metadata: Mapping[str, Any],
    warnings: Sequence[str],
) -> None:
    places = {}
    checksum = 0
    for name, given in arrays.items():
        array = np.asarray(given, order="C")
        if array.dtype.hasobject or array.dtype.names:
            raise TypeError(f"array {name!r} has type {array.dtype}, which cannot be stored")
        places[name] = (array.dtype.str, array.shape, file.tell())
        for part in (array.reshape(-1).view(np.uint8).data, bytes(-array.nbytes % _ALIGNMENT)):
            file.write(part)
            checksum = zlib.crc32(part, checksum)
    index = {
        "version": FORMAT_VERSION,
        "bytes": file.tell(),
        "checksum": checksum,
        "arrays": places,
        "metadata": dict(metadata),
        "warnings": list(warnings),
    }
    text = json.dumps(index, default=_plain).encode()
    file.write(text + _TRAILER.pack(len(text), zlib.crc32(text), _MAGIC))


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be stored as metadata")


def _read_index(file: BinaryIO) -> dict[str, Any] | None:
    """None if the file is damaged or of an older format."""
    end = file.seek(0, os.SEEK_END) - _TRAILER.size
    if end < 0:
        return None
    file.seek(end)
    length, checksum, magic = _TRAILER.unpack(file.read(_TRAILER.size))
    if magic != _MAGIC or length > end:
        return None
    file.seek(end - length)
    text = file.read(length)
    if not text or zlib.crc32(text) != checksum:
        return None
    index = json.loads(text)
    if index["version"] > FORMAT_VERSION:
        raise InputError(
            f"{file.name}: this checkpoint was written by a newer maxdia-py. Upgrade, or choose "
            "another folder with --out."
        )
    return index if (index["version"], index["bytes"]) == (FORMAT_VERSION, end - length) else None


def _checksum(file: BinaryIO, size: int) -> int:
    file.seek(0)
    checksum = 0
    for start in range(0, size, _BLOCK_BYTES):
        checksum = zlib.crc32(file.read(min(_BLOCK_BYTES, size - start)), checksum)
    return checksum


def _read_body(file: BinaryIO, size: int) -> mmap.mmap | np.ndarray:
    if size >= _MAP_FROM_BYTES:
        return mmap.mmap(file.fileno(), size, access=mmap.ACCESS_COPY)
    file.seek(0)
    return np.fromfile(file, np.uint8, size)
