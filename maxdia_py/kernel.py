"""The decorators of compiled functions, and the cache of their machine code."""

from __future__ import annotations

import inspect
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache

from maxdia_py.code_digest import module_digest

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])
Integer = int | np.int64
"""Callers pass np.int64, since Numba compiles a kernel again for each width and each literal."""
_FUSING = {"contract"}  # a product and a sum may be one instruction
_INLINED = {"_nrt": False, "no_cfunc_wrapper": True, "forceinline": True}


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing.

    Without Numba's runtime there is no reference counting, which would cost an atomic operation
    for each array of a bundle on each call, and make threads wait for one another. Kernels are
    inlined into their callers, since even passing a bundle costs as much as a look-up.
    """
    return _compiled(function, **_INLINED, fastmath=_FUSING)


def summing_kernel(function: Function) -> Function:
    """A `kernel` whose loops may add up their terms in any order, and so take several at a time."""
    return _compiled(function, **_INLINED, fastmath={*_FUSING, "reassoc", "nsz"})


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes arrays of its own."""
    return _compiled(function, fastmath=_FUSING)


def _compiled(function: Function, **options: Any) -> Function:
    dispatcher: Any = njit(nogil=True, error_model="numpy", **options)(function)
    dispatcher._cache = _CodeKeyedCache(function)
    return cast(Function, dispatcher)


class _CodeKeyedCache(FunctionCache):
    """Numba looks at a kernel's own file only, yet compiles in what it takes from other files."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = module_digest(Path(inspect.getfile(function)))

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = super().load_overload(signature, context)
        if found is None:
            _say_that_kernels_are_compiled()
        return found


@cache
def _say_that_kernels_are_compiled() -> None:
    log.info("Compiling kernels. This takes about a minute, once after an install or an upgrade.")
