"""Collecting the centroids of one window, scan by scan."""

from __future__ import annotations

from collections.abc import Container, Sequence

import numpy as np

from maxdia_py.process_setup import release_freed_memory
from maxdia_py.runs.model import Window, WindowScans
from maxdia_py.runs.scan import NO_VALUES, Signal

_TIME_STEP = 1e-6  # parts scans that a file stamps with the same time


class Series:
    """Scans in the order they were met. Their arrays are float32."""

    def __init__(self) -> None:
        self.seconds: list[float] = []
        self.scan_index: list[int] = []
        self.signals: list[Signal] = []

    def add(self, seconds: float, scan_index: int, signal: Signal) -> None:
        self.seconds.append(seconds)
        self.scan_index.append(scan_index)
        self.signals.append(signal)

    def absorb(self, other: Series) -> None:
        """Add the scans of `other`. Their arrays are shared."""
        self.seconds += other.seconds
        self.scan_index += other.scan_index
        self.signals += other.signals

    def without(self, scan_indices: Container[int]) -> Series:
        kept = Series()
        for scan in zip(self.seconds, self.scan_index, self.signals, strict=True):
            if scan[1] not in scan_indices:
                kept.add(*scan)
        return kept

    def finish(self, window: Window) -> WindowScans:
        """The scans as columns. The series gives up its signals."""
        order = np.lexsort((self.scan_index, self.seconds))
        offsets, signal = _joined([self.signals[i] for i in order])
        self.signals = []
        release_freed_memory(sum(column.nbytes for column in signal))
        offsets, signal = _tidy(offsets, signal)
        return WindowScans(
            window,
            _strictly_rising(np.array(self.seconds, np.float64)[order]),
            np.array(self.scan_index, np.int32)[order],
            offsets,
            *signal,
        )


def _joined(signals: Sequence[Signal]) -> tuple[np.ndarray, Signal]:
    offsets = np.cumsum([0] + [len(signal.mz) for signal in signals], dtype=np.int64)
    mz, intensity, mobility = map(np.concatenate, zip(*signals, strict=True))
    return offsets, Signal(mz, intensity, mobility if len(mobility) == len(mz) else NO_VALUES)


def _tidy(offsets: np.ndarray, signal: Signal) -> tuple[np.ndarray, Signal]:
    """Without values that are zero or not numbers, and with m/z rising in each scan."""
    usable = (signal.intensity > 0) & (signal.mz > 0)
    usable &= np.isfinite(signal.intensity) & np.isfinite(signal.mz)
    if not usable.all():
        offsets = offsets - np.searchsorted(np.flatnonzero(~usable), offsets)
        signal = _take(signal, usable)
    falls = np.flatnonzero(signal.mz[1:] < signal.mz[:-1]) + 1
    if not np.isin(falls, offsets).all():
        scan = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        signal = _take(signal, np.lexsort((signal.mz, scan)))
    return offsets, signal


def _take(signal: Signal, rows: np.ndarray) -> Signal:
    mobility = signal.mobility[rows] if len(signal.mobility) else NO_VALUES
    return Signal(signal.mz[rows], signal.intensity[rows], mobility)


def _strictly_rising(seconds: np.ndarray) -> np.ndarray:
    if np.all(np.diff(seconds) > 0):
        return seconds
    ramp = _TIME_STEP * np.arange(len(seconds))
    return np.maximum.accumulate(seconds - ramp) + ramp
