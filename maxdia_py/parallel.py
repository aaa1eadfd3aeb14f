"""Threads for kernels that release the GIL. Work is cut the same way for any thread count.

Calls of `thread_map` may nest. They then share one set of cores: a free core takes the outermost
work that is left, such as another run, and otherwise helps within work that has begun.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_cores: ContextVar[_Cores | None] = ContextVar("cores", default=None)
_within: ContextVar[tuple[tuple[_Batch, int], ...]] = ContextVar("within", default=())


class Abandoned(BaseException):
    """Ends work whose outcome nobody waits for, after an error beside it or an interrupt."""


def thread_map(
    work: Callable[[Item], Outcome], items: Iterable[Item], threads: int
) -> list[Outcome]:
    """`work` applied to each item, in the order of the items, to at most `threads` at once.

    Of several errors, that of the earliest item is raised.
    """
    if threads <= 1:
        outcomes = []
        for item in items:
            stop_if_abandoned()
            outcomes.append(work(item))
        return outcomes
    with sharing_cores(threads) as cores:
        return cores.complete(_Batch(work, list(items), threads - 1))


def do_jobs(*jobs: Callable[[], Any], most: int | None = None) -> list[Any]:
    """Their outcomes. They share the search's cores, or the `most` that they may take."""
    return thread_map(lambda job: job(), jobs, most or shared_cores())


def chunks(count: int, size: int) -> list[slice]:
    """Consecutive slices that cover range(count); one empty slice when there is nothing."""
    return [slice(start, min(start + size, count)) for start in range(0, max(count, 1), size)]


@contextmanager
def sharing_cores(count: int) -> Iterator[_Cores]:
    """At most so many threads are at work in the block. An enclosing block's count holds."""
    cores = _cores.get() or _Cores(count)
    token = _cores.set(cores)
    try:
        yield cores
    finally:
        _cores.reset(token)


def shared_cores() -> int:
    """How many the caller may ask for, where no thread count is handed down."""
    return cores.count if (cores := _cores.get()) else 1


def stop_if_abandoned() -> None:
    """For long loops within an item of `thread_map`, which itself asks before each item."""
    if any(batch.end <= index for batch, index in _within.get()):
        raise Abandoned


class _Batch:
    """The items of one call."""

    def __init__(self, work: Callable[[Any], Any], items: list[Any], most_helpers: int) -> None:
        self.work, self.items, self.most_helpers = work, items, most_helpers
        self.outcomes: list[Any] = [None] * len(items)
        self.error: BaseException | None = None
        self.next, self.end = 0, len(items)  # an error moves the end to its item
        self.helpers = 0
        self.is_awaited = False
        self.helpers_done = threading.Event()
        self._context = copy_context()  # says which search a warning belongs to
        self._lock = threading.Lock()

    @property
    def wants_help(self) -> bool:
        return self.helpers < self.most_helpers and self.next < self.end

    def claim(self) -> int | None:
        with self._lock:
            self.next += 1
            return self.next - 1 if self.next <= self.end else None

    def work_from(self, index: int | None) -> None:
        """Do this item, and then others while any are left."""
        while index is not None:
            try:
                self.outcomes[index] = self._context.copy().run(self._do, index)
            except (Exception, Abandoned) as error:
                self.fail(index, error)
            except BaseException as error:
                self.fail(-1, error)
            index = self.claim()

    def fail(self, index: int, error: BaseException) -> None:
        with self._lock:
            if index < self.end:
                self.end, self.error = index, error

    def _do(self, index: int) -> Any:
        _within.set((*_within.get(), (self, index)))
        stop_if_abandoned()
        return self.work(self.items[index])


class _Cores:
    """A thread that waits for its helpers lends its core out, and gets that of the last one."""

    def __init__(self, count: int) -> None:
        self.count, self._idle = count, count - 1
        self._batches: list[_Batch] = []
        self._lock = threading.Lock()

    def complete(self, batch: _Batch) -> list[Any]:
        first = batch.claim()
        try:
            with self._lock:
                self._batches.append(batch)
                self._start_helpers()
            batch.work_from(first)
            self._wait_for_helpers(batch)
        except BaseException as interrupt:
            batch.fail(-1, interrupt)
            self._wait_for_helpers(batch)
        if batch.error is not None:
            raise batch.error
        return batch.outcomes

    def _wait_for_helpers(self, batch: _Batch) -> None:
        with self._lock:
            if batch in self._batches:
                self._batches.remove(batch)
            if not batch.helpers:
                return
            if not batch.is_awaited:
                batch.is_awaited = True
                self._idle += 1
                self._start_helpers()
        while not batch.helpers_done.wait(0.5):  # Windows cannot interrupt an endless wait
            pass

    def _start_helpers(self) -> None:
        while self._idle and (job := self._next_job()):
            try:
                threading.Thread(target=self._help, args=job, daemon=True).start()
            except RuntimeError as refusal:  # the system allows no more threads
                job[0].helpers -= 1
                job[0].fail(-1, refusal)
                return
            self._idle -= 1

    def _next_job(self) -> tuple[_Batch, int] | None:
        for batch in self._batches:
            if batch.wants_help and (index := batch.claim()) is not None:
                batch.helpers += 1
                return batch, index
        return None

    def _help(self, batch: _Batch, index: int) -> None:
        while True:
            batch.work_from(index)
            with self._lock:
                batch.helpers -= 1
                if batch.is_awaited and not batch.helpers:
                    batch.helpers_done.set()
                    return
                if (job := self._next_job()) is None:
                    self._idle += 1
                    return
            batch, index = job
