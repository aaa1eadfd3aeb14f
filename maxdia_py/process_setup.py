"""Setting up the interpreter and the numerical libraries for a search."""

from __future__ import annotations

import atexit
import ctypes
import gc
import importlib
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from maxdia_py.errors import InputError
from maxdia_py.parallel import sharing_cores

ONE_THREAD_LIBRARIES = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""The environment of a process in which BLAS and OpenMP start no threads."""
SWITCH_SECONDS = 0.0002
"""How long a thread that comes from a kernel waits for the interpreter, in place of 5 ms."""
OBJECTS_BETWEEN_COLLECTIONS = 50_000
RELEASE_FROM_BYTES, RELEASE_AFTER_GROWTH = 1_000_000_000, 400_000_000
LEAST_RELEASED_BYTES = 4_000_000

_is_own_process = False
_least_resident_bytes = 0  # since memory was last released


def own_process() -> None:
    """For the command and its workers. In a caller's process these choices are not ours to make."""
    global _is_own_process
    _is_own_process = True
    os.environ.update(ONE_THREAD_LIBRARIES)
    sys.setswitchinterval(SWITCH_SECONDS)
    # The libraries make half a million lasting objects, which each full collection walks through.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(_skip_last_collection)


def _skip_last_collection() -> None:
    if "pyopenms" not in sys.modules:  # it would report its uncollected objects as leaks
        gc.freeze()


@contextmanager
def computing(cores: int) -> Iterator[None]:
    """Our own threads share the work, so that no sum depends on their number."""
    from threadpoolctl import threadpool_limits

    if not _is_own_process:
        importlib.import_module("scipy.linalg")  # has its own BLAS, which must be there to limit
    usual = sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_SECONDS)
    try:
        with threadpool_limits(1), sharing_cores(cores):
            yield
    finally:
        sys.setswitchinterval(usual)


def release_freed_memory(freed_bytes: float = math.inf) -> None:
    """glibc keeps what was freed in small pieces, and cannot make a large array of them.

    Taking the memory again costs time, so it is released only from a large process that has grown.
    """
    import psutil

    global _least_resident_bytes
    if sys.platform != "linux" or freed_bytes < LEAST_RELEASED_BYTES:
        return
    process = psutil.Process()
    resident = process.memory_info().rss
    _least_resident_bytes = min(_least_resident_bytes, resident)
    if resident > max(RELEASE_FROM_BYTES, _least_resident_bytes + RELEASE_AFTER_GROWTH):
        if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
            trim(0)
        _least_resident_bytes = process.memory_info().rss


def check_xgboost() -> None:
    """XGBoost's wheels rely on the system's OpenMP library, which macOS lacks."""
    try:
        with _hidden("sklearn"):  # takes a second to import, for an interface that we do not use
            importlib.import_module("xgboost")
    except (ImportError, OSError, ValueError) as error:  # XGBoostError is a ValueError
        reason = str(error).strip().partition("\n")[0].rstrip(".")
        raise InputError(
            f"XGBoost cannot be loaded ({reason}). It needs the OpenMP library: on macOS, run "
            "`brew install libomp`; on Linux, install libgomp. Then repeat the command."
        ) from None


@contextmanager
def _hidden(package: str) -> Iterator[None]:
    if not _is_own_process or package in sys.modules:
        yield
        return
    sys.modules[package] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules[package]
