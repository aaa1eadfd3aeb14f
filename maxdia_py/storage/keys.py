"""Digests of what a stored result was made from."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from maxdia_py.code_digest import package_digest
from maxdia_py.parallel import shared_cores, thread_map

_SAMPLES = 16
_SAMPLE_BYTES = 1 << 14
# SQLite makes these beside a database that is merely being read.
_TRANSIENT_ENDINGS = ("-wal", "-shm", "-journal")


def key_of(*values: Any) -> str:
    """A digest of JSON values and of the program's code."""
    return digest(json.dumps([package_digest(), *values], sort_keys=True).encode())


def content_key(arrays: Mapping[str, np.ndarray]) -> str:
    """A key for the values of arrays."""
    digests = thread_map(
        lambda array: digest(np.ascontiguousarray(array).data), arrays.values(), shared_cores()
    )
    return key_of(dict(zip(arrays, digests, strict=True)))


def fingerprint(path: Path) -> str:
    """A digest of the size, time and sampled content of a file, or of all files in a folder."""
    if not path.is_dir():
        return _file_fingerprint(path)
    files = sorted(
        file
        for file in path.rglob("*")
        if file.is_file() and not file.name.endswith(_TRANSIENT_ENDINGS)
    )
    return key_of([(file.relative_to(path).as_posix(), _file_fingerprint(file)) for file in files])


def _file_fingerprint(path: Path) -> str:
    with path.open("rb") as file:
        status = os.fstat(file.fileno())
        parts = [f"{status.st_size} {status.st_mtime_ns}".encode()]
        last = max(status.st_size - _SAMPLE_BYTES, 0)
        for offset in sorted({last * step // (_SAMPLES - 1) for step in range(_SAMPLES)}):
            file.seek(offset)
            parts.append(file.read(_SAMPLE_BYTES))
    return digest(b"".join(parts))


def digest(content: bytes | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
