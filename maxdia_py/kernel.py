"""The decorator of kernels that take bundles of arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing.

    Without Numba's runtime there is no reference counting, which would cost an atomic operation
    for each array of a bundle on each call, and make threads wait for one another.
    """
    options = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": False}
    return cast(Function, njit(no_cfunc_wrapper=True, **options)(function))
