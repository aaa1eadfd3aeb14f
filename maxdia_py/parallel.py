"""Threads for kernels that release the GIL. Work is cut the same way for any thread count."""

from __future__ import annotations

import contextvars
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def thread_map(
    work: Callable[[Item], Outcome], items: Iterable[Item], threads: int
) -> list[Outcome]:
    """`work` applied to each item, in the order of the items."""
    if threads <= 1:
        return [work(item) for item in items]
    # The context says which search a warning belongs to.
    pool, context = ThreadPoolExecutor(threads), contextvars.copy_context()
    try:
        return list(pool.map(lambda item: context.copy().run(work, item), items))
    finally:
        pool.shutdown(cancel_futures=True)


def chunks(count: int, size: int) -> list[slice]:
    """Consecutive slices that cover range(count); one empty slice when there is nothing."""
    return [slice(start, min(start + size, count)) for start in range(0, max(count, 1), size)]
