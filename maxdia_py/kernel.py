"""The decorator of kernels that take bundles of arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])
Integer = int | np.int64
"""Callers pass np.int64, since Numba compiles a kernel again for each width and each literal."""


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing.

    Without Numba's runtime there is no reference counting, which would cost an atomic operation
    for each array of a bundle on each call, and make threads wait for one another.
    """
    unlisted: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}
    return cast(Function, njit(cache=True, nogil=True, error_model="numpy", **unlisted)(function))
