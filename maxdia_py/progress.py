"""Showing how far long work has come: as bars on a terminal, and otherwise as lines of the log."""

from __future__ import annotations

import contextvars
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

log = logging.getLogger(__name__)

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

FIRST_BAR_SECONDS = 1.0
FIRST_LINE_SECONDS = 5.0
LONGEST_SILENCE_SECONDS = 60.0
TICK_SECONDS = 0.25

_bars_wanted = contextvars.ContextVar("bars_wanted", default=False)
_enclosing: contextvars.ContextVar[Progress | None] = contextvars.ContextVar("work", default=None)


class Progress:
    """A piece of work. Any thread may count its steps."""

    def __init__(self, label: str, total: int | None) -> None:
        self.label, self.total, self.done = label, total, 0
        self.started = time.monotonic()
        self.parts: list[Progress] = []
        self._counting = threading.Lock()

    def advance(self, steps: int = 1) -> None:
        with self._counting:
            self.done += steps

    def counting(self, work: Callable[[Item], Outcome]) -> Callable[[Item], Outcome]:
        """`work`, with each finished call counted as a step."""

        def counted(item: Item) -> Outcome:
            outcome = work(item)
            self.advance()
            return outcome

        return counted

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    def shown(self, after_seconds: float) -> list[Progress]:
        """The innermost parts that have lasted so long, and those around them that have a total."""
        parts = [shown for part in tuple(self.parts) for shown in part.shown(after_seconds)]
        is_shown = self.seconds >= after_seconds and (self.total or not parts)
        return [self, *parts] if is_shown else parts

    def __str__(self) -> str:
        share = f"{100 * self.done // self.total} %" if self.total else "still working"
        return f"{self.label}: {share} after {self.seconds:.0f} s"


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Progress]:
    """Show the block's work if it lasts. Without a total, only the time is shown. Blocks nest."""
    work, enclosing = Progress(label, total), _enclosing.get()
    token = _enclosing.set(work)
    try:
        with _as_part(work, enclosing) if enclosing else _watched(work):
            yield work
    finally:
        _enclosing.reset(token)


@contextmanager
def progress_bars() -> Iterator[None]:
    """Within the block, progress is drawn as bars if standard error is a terminal."""
    token = _bars_wanted.set(True)
    try:
        yield
    finally:
        _bars_wanted.reset(token)


@contextmanager
def _as_part(work: Progress, enclosing: Progress) -> Iterator[None]:
    enclosing.parts.append(work)
    try:
        yield
    finally:
        enclosing.parts.remove(work)


@contextmanager
def _watched(work: Progress) -> Iterator[None]:
    show = _draw_bars if _bars_wanted.get() and sys.stderr.isatty() else _log_lines
    ended = threading.Event()
    # The context says which search's log the lines belong to.
    watcher = threading.Thread(target=contextvars.copy_context().run, args=(show, work, ended))
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()


def _log_lines(work: Progress, ended: threading.Event) -> None:
    silence = FIRST_LINE_SECONDS
    while not ended.wait(silence):
        log.info("%s", "; ".join(map(str, work.shown(FIRST_LINE_SECONDS / 2))))
        silence = min(2 * silence, LONGEST_SILENCE_SECONDS)


def _draw_bars(work: Progress, ended: threading.Event) -> None:
    if ended.wait(FIRST_BAR_SECONDS):
        return
    from rich import progress as bars
    from rich.console import Console

    display = bars.Progress(
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TextColumn("{task.fields[seconds]:.0f} s"),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )
    drawn: dict[Progress, bars.TaskID] = {}
    with display:
        while True:
            shown = work.shown(FIRST_BAR_SECONDS)
            for gone in drawn.keys() - shown:
                display.remove_task(drawn.pop(gone))
            for part in shown:
                if part not in drawn:
                    drawn[part] = display.add_task(part.label, total=part.total, seconds=0)
                display.update(drawn[part], completed=part.done, seconds=part.seconds)
            display.refresh()
            if ended.wait(TICK_SECONDS):
                return
