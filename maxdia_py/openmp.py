"""XGBoost's wheels rely on the system's OpenMP library, which macOS lacks."""

from __future__ import annotations

import importlib

from maxdia_py.errors import InputError

ONE_THREAD_LIBRARIES = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""The environment of a process in which BLAS and OpenMP start no threads."""


def check_xgboost() -> None:
    try:
        importlib.import_module("xgboost")
    except (ImportError, OSError, ValueError) as error:  # XGBoostError is a ValueError
        reason = str(error).strip().partition("\n")[0].rstrip(".")
        raise InputError(
            f"XGBoost cannot be loaded ({reason}). It needs the OpenMP library: on macOS, run "
            "`brew install libomp`; on Linux, install libgomp. Then repeat the command."
        ) from None
