"""Stored results of stages, so that a search carries on where it stopped."""

from __future__ import annotations

import errno
import json
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from filelock import FileLock, Timeout

from maxdia_py.atomic import PARTIAL_PREFIX, replacing
from maxdia_py.errors import InputError
from maxdia_py.storage.file_format import (
    Packing,
    damaged,
    is_whole,
    read_arrays,
    read_index,
    write_file,
)
from maxdia_py.storage.keys import digest

log = logging.getLogger(__name__)

EXPERIMENT = ""
"""The owner of results that belong to no single run. No run has this name."""

_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP}

Record = TypeVar("Record", bound=tuple)


@dataclass(frozen=True)
class Checkpoint:
    arrays: Mapping[str, np.ndarray]
    metadata: dict[str, Any]
    shapes: dict[str, list[int]]
    checksum: int
    """Of the arrays as they are stored."""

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
                return is_whole(file)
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
        packing: Packing | None = None,
    ) -> None:
        path = self.path_of(owner, stage, key)
        try:
            with replacing(path) as scratch, scratch.open("wb") as file:
                write_file(file, arrays, metadata or {}, warnings, packing)
        except OSError as error:
            error.filename = str(path)
            raise

    def load(self, owner: str, stage: str, key: str, is_shared: bool = False) -> Checkpoint:
        """A checkpoint that `has` or `save` vouched for. Writing to its arrays changes no file."""
        path = self.path_of(owner, stage, key)
        with path.open("rb") as file:
            index = read_index(file)
            if index is None:
                raise damaged(path)
            arrays = read_arrays(file, index, is_shared)
        shapes = {name: shape for name, (_, shape, _) in index["arrays"].items()}
        return Checkpoint(arrays, index["metadata"], shapes, index["checksum"])

    def warnings_of(self, owner: str, stage: str, key: str) -> list[str]:
        """What the stage logged when it was computed. No array is read."""
        with self.path_of(owner, stage, key).open("rb") as file:
            return (read_index(file) or {}).get("warnings", [])

    def remove_stale(self, owner: str, stage: str, *current_keys: str) -> None:
        """Delete what a stage stored under any other key; with no key, all that it stored."""
        for path in self._folder_of(owner).glob("*.checkpoint"):
            stored_stage, _, key = path.stem.rpartition(".")
            if stored_stage == stage and key not in current_keys:
                path.unlink(missing_ok=True)

    def remove(self, stages: str = "*") -> None:
        """Delete the checkpoints of all stages whose names match the pattern."""
        for path in self.files(stages):
            path.unlink(missing_ok=True)
            with suppress(OSError):  # unless more is in it
                path.parent.rmdir()

    def files(self, stages: str = "*") -> list[Path]:
        named = self.folder.glob(f"*/{stages}.*.checkpoint")
        return [path for path in named if not path.parent.is_symlink() and path.is_file()]

    def path_of(self, owner: str, stage: str, key: str) -> Path:
        return self._folder_of(owner) / f"{stage}.{key}.checkpoint"

    def _folder_of(self, owner: str) -> Path:
        return self.folder / _folder_name(owner)


@lru_cache(maxsize=1 << 14)
def _folder_name(owner: str) -> str:
    if owner == EXPERIMENT:
        return "experiment"
    # The digest keeps apart names that differ only in case or in the characters replaced.
    readable = re.sub(r"[^A-Za-z0-9_-]", "_", owner)[:80]
    return f"{readable}-{digest(json.dumps(owner).encode())[:8]}"


def size_text(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"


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
