"""Runs made of Gaussian signals."""

from typing import NamedTuple

import numpy as np

from maxdia_py.peaks.detection import detect_peaks
from maxdia_py.runs.model import Run, Window, WindowScans
from maxdia_py.settings.model import Settings

SECONDS = np.arange(60) * 1.5
SIGMA = 3.0
MS1, MS2 = Window(1, 400.0, 1000.0), Window(2, 400.0, 1000.0)


class Signal(NamedTuple):
    mz: float
    apex: float
    height: float = 100.0
    mobility: float | None = None

    def profile(self, seconds=SECONDS):
        values = self.height * np.exp(-0.5 * ((seconds - self.apex) / SIGMA) ** 2)
        return np.where(values >= 1, values, 0)


def scans_of(window, signals, seconds=SECONDS):
    rows = sorted(
        (scan, signal.mz, value, signal.mobility or 0)
        for signal in signals
        for scan, value in enumerate(signal.profile(seconds))
        if value
    )
    scan, mz, intensity, mobility = np.array(rows, np.float32).reshape(-1, 4).T.copy()
    offsets = np.searchsorted(scan, np.arange(len(seconds) + 1))
    index = np.arange(len(seconds), dtype=np.int32)
    mobility = mobility if mobility.any() else mobility[:0]
    return WindowScans(window, seconds, index, offsets, mz, intensity, mobility)


def peaks_of(*windows, threads=1, **settings):
    run = Run(tuple(windows), "", "standard", 0, 0, (100.0, 1800.0))
    return detect_peaks(run, Settings(**settings), threads)


def profile_of(peaks, peak, scans=SECONDS):
    values = peaks.intensity[peaks.point_offsets[peak] : peaks.point_offsets[peak + 1]]
    start = peaks.first_scan[peak] - peaks.window_scans[peaks.window_of(peaks.first_scan[peak])]
    return np.pad(values, (start, len(scans) - start - len(values)))
