"""Writing a file so that it is either whole or untouched."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL_PREFIX = ".partial-"


def scratch_beside(path: Path) -> Path:
    """An unused name, of the kind that the next search clears from its folder."""
    return path.with_name(f"{PARTIAL_PREFIX}{uuid.uuid4().hex[:12]}{path.suffix}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = scratch_beside(path)
    try:
        yield scratch
        move(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def move(source: Path, target: Path) -> None:
    """A refusal names the file that the user knows, and the likeliest cause."""
    try:
        os.replace(source, target)
    except PermissionError as error:
        known = source if source.exists() and not source.name.startswith(PARTIAL_PREFIX) else target
        advice = "it cannot be replaced. If it is open in another program, such as Excel, close it"
        raise PermissionError(error.errno, advice, str(known)) from error


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
