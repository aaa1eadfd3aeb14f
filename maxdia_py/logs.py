"""Sending the package's log somewhere for a while."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def logging_to(handler: logging.Handler) -> Iterator[None]:
    """Afterwards the handler is closed, and the level is again what the caller had set."""
    package_log = logging.getLogger("maxdia_py")
    level = package_log.level
    package_log.addHandler(handler)
    package_log.setLevel(min(package_log.getEffectiveLevel(), logging.INFO))
    try:
        yield
    finally:
        package_log.removeHandler(handler)
        package_log.setLevel(level)
        handler.close()
