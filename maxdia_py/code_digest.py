"""Digests of the package's own source, on which checkpoints and compiled kernels are keyed."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(
    rb"^ *(?:from|import) maxdia_py([\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE
)


@cache
def package_digest() -> str:
    """Changes with any module."""
    return _digest(_PACKAGE.rglob("*.py"))


@cache
def module_digest(file: Path) -> str:
    """Changes with a module, and with all of ours that it imports, however indirectly."""
    reached, waiting = {file}, [file]
    while waiting:
        new = _imported_by(waiting.pop()) - reached
        reached |= new
        waiting += new
    return _digest(reached)


@cache
def _imported_by(file: Path) -> frozenset[Path]:
    places = []
    for module, names in _IMPORT.findall(_source(file)):
        place = _PACKAGE.joinpath(*module.decode().split("."))
        places += [place, *(place / name.decode() for name in re.findall(rb"\w+", names))]
    files = (each for place in places for each in (place.with_suffix(".py"), place / "__init__.py"))
    return frozenset(file for file in files if file.is_file())


@cache
def _source(file: Path) -> bytes:
    """With one kind of line end, so that a checkout on Windows is the same code."""
    return file.read_bytes().replace(b"\r\n", b"\n")


def _digest(files: Iterable[Path]) -> str:
    parts = sorted(hashlib.sha256(_source(file)).digest() for file in files)
    return hashlib.sha256(b"".join(parts)).hexdigest()
