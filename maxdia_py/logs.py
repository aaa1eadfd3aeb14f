"""Sending the package's log somewhere for a while, and collecting the warnings of one search."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Outcome = TypeVar("Outcome")

_package_log = logging.getLogger("maxdia_py")
_attaching = threading.Lock()
_levels_found: list[int] = []  # one for each attached handler; the first is the caller's own
_current: ContextVar[WarningList | None] = ContextVar("warnings", default=None)


@contextmanager
def logging_to(handler: logging.Handler) -> Iterator[None]:
    """Afterwards the handler is closed. The caller's level returns when the last one has gone."""
    with _attaching:
        _levels_found.append(_package_log.level)
        # A new list, since another thread may be walking through the old one.
        _package_log.handlers = [*_package_log.handlers, handler]
        _package_log.setLevel(min(_package_log.getEffectiveLevel(), logging.INFO))
    try:
        yield
    finally:
        with _attaching:
            _package_log.handlers = [h for h in _package_log.handlers if h is not handler]
            level = _levels_found.pop()
            if not _levels_found:
                _package_log.setLevel(level)
        handler.close()


class WarningList(logging.Handler):
    """The warnings of one search. The context of the call tells them from another search's."""

    def __init__(self, earlier: Iterable[str], trunk: WarningList | None = None) -> None:
        super().__init__(logging.WARNING)
        self._trunk = trunk
        self._said = list(earlier)
        self._stage_starts: dict[object, int] = {}

    @property
    def messages(self) -> tuple[str, ...]:
        """Each once, in the order in which they were first said."""
        return tuple(dict.fromkeys(said for own in self._lineage[::-1] for said in own._said))

    @property
    def is_calling(self) -> bool:
        """Whether the caller works for this list, or for a branch of it."""
        current = _current.get()
        return current is not None and self in current._lineage

    @property
    def _lineage(self) -> list[WarningList]:
        return [self, *self._trunk._lineage] if self._trunk else [self]

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.WARNING and self.is_calling:
            current_warnings()._said.append(record.getMessage())

    def may_own(self, _: logging.LogRecord) -> bool:
        """A filter that keeps out what other searches log."""
        return self.is_calling or _current.get() is None

    def branch(self) -> WarningList:
        """A list for work that goes on beside other work, until it is joined."""
        return WarningList((), self)

    def during(self, work: Callable[[], Outcome]) -> Outcome:
        token = _current.set(self)
        try:
            return work()
        finally:
            _current.reset(token)

    def join(self, branches: Iterable[WarningList]) -> None:
        self._said += [message for branch in branches for message in branch._said]

    def start_stage(self, stage: object) -> None:
        self._stage_starts[stage] = len(self._said)

    def end_stage(self, stage: object) -> list[str]:
        """What was said since the stage started, to be stored with its result."""
        return list(dict.fromkeys(self._said[self._stage_starts.pop(stage, len(self._said)) :]))

    def repeat(self, messages: Iterable[str]) -> None:
        """Say again what a stored stage said. The log gets only what is new to this search."""
        for message in messages:
            if any(message in own._said for own in self._lineage):
                self._said.append(message)  # for a stage that encloses this one
            else:
                _package_log.warning("%s", message)


def current_warnings() -> WarningList:
    """The list of the search that is calling; outside a search, an empty one."""
    return _current.get() or WarningList(())


@contextmanager
def collecting_warnings() -> Iterator[WarningList]:
    """A new list. It starts with those of the enclosing one, which holds the planning's."""
    warnings = WarningList(current_warnings().messages)
    token = _current.set(warnings)
    try:
        with logging_to(warnings):
            yield warnings
    finally:
        _current.reset(token)
