"""The peaks of a small search, kept unpacked between its stages."""

from __future__ import annotations

import threading
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from maxdia_py.peaks.model import Peaks


class KeptPeaks:
    """The first runs that fit stay. Each stage goes through all runs, so turns would keep none."""

    def __init__(self, room_bytes: float) -> None:
        self._room, self._lock = room_bytes, threading.Lock()
        self._peaks: dict[Hashable, Peaks] = {}

    def get(self, key: Hashable) -> Peaks | None:
        return self._peaks.get(key)

    def offer(self, key: Hashable, peaks: Peaks) -> None:
        with self._lock:
            if peaks.nbytes <= self._room and key not in self._peaks:
                self._room -= peaks.nbytes
                self._peaks[key] = peaks


_NONE = KeptPeaks(0)
_kept: ContextVar[KeptPeaks] = ContextVar("kept_peaks", default=_NONE)


def kept_peaks() -> KeptPeaks:
    return _kept.get()


@contextmanager
def keeping_peaks(room_bytes: float) -> Iterator[None]:
    """For the threads of this block. Workers keep nothing."""
    token = _kept.set(KeptPeaks(room_bytes))
    try:
        yield
    finally:
        _kept.reset(token)
