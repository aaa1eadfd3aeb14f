"""Mass errors beyond the first windows, seen in a part of the run without matching any spectrum.

Fragment masses are sums of few elements, so the same values recur in all peptides. The tall peaks
of any moment therefore fit the library's fragments best at the mass error of that moment.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from maxdia_py.matching.lanes import MS_LEVEL
from maxdia_py.peaks.model import Peaks

FARTHEST_PPM = 150
MOST_OFFSETS = 4
SIGNIFICANCE = 4.0  # standard errors by which an offset must beat every one inside the window
_BIN_PPM = 3
_LOWEST_MZ, _HIGHEST_MZ = 100.0, 2000.0
_MOST_ENTRIES, _MOST_PEAKS = 20_000, 1_000_000
_MOST_SLICES, _PEAKS_A_SLICE = 150, 1500


def far_offsets(
    peaks: Peaks, fragment_mz: np.ndarray, peak_sigma: float, tolerance: float
) -> list[float]:
    """The errors in ppm at which windows of `tolerance` would find more, the clearest first."""
    reach = FARTHEST_PPM // _BIN_PPM
    lags = np.arange(-reach, reach + 1)
    is_inside = np.abs(lags * _BIN_PPM) <= 0.6 * tolerance
    usualness = _usualness(fragment_mz[:: len(fragment_mz) // _MOST_ENTRIES + 1].ravel())
    around = sliding_window_view(np.pad(usualness, (reach, 2 * reach + 1)), len(lags))[:, ::-1]
    found = []
    for bins in _tall_peaks_by_time(peaks, peak_sigma):
        fits = around[np.minimum(bins, len(around) - 1)]
        total = fits.sum(axis=0)
        best, inside = total.argmax(), np.where(is_inside, total, -np.inf).argmax()
        gain = fits[:, best] - fits[:, inside]
        clarity = float(gain.sum() / np.sqrt(gain @ gain + 1e-9))
        if clarity > SIGNIFICANCE:
            found.append((clarity, float(lags[best] * _BIN_PPM)))
    offsets: list[float] = []
    for _, offset in sorted(found, reverse=True):
        if all(abs(offset - other) > 0.6 * tolerance for other in offsets):
            offsets.append(offset)
    return offsets[:MOST_OFFSETS]


def _bins(mz: np.ndarray) -> np.ndarray:
    mz = mz[(mz > _LOWEST_MZ) & (mz < _HIGHEST_MZ)].astype(float)
    return (np.log(mz / _LOWEST_MZ) * (1e6 / _BIN_PPM)).astype(np.int64)


def _usualness(fragment_mz: np.ndarray) -> np.ndarray:
    """By bin, the log of the number of library fragments within a few ppm."""
    counts = np.bincount(_bins(fragment_mz), minlength=5)
    weights = np.array([0.3, 0.8, 1, 0.8, 0.3], np.float32)
    return np.log1p(np.convolve(counts.astype(np.float32), weights, "same"))


def _tall_peaks_by_time(peaks: Peaks, peak_sigma: float) -> list[np.ndarray]:
    """The distinct bins of the tallest fragment peaks, for each slice of the run."""
    first = peaks.peaks_of(int(np.argmax(peaks.window_fields[:, MS_LEVEL] == 2))).start
    some = slice(first, None, (len(peaks.mz) - first) // _MOST_PEAKS + 1)
    mz, height = peaks.mz[some], peaks.height[some]
    width = max(3 * peak_sigma, float(np.ptp(peaks.scan_seconds)) / _MOST_SLICES, 1e-3)
    slice_of_scan = ((peaks.scan_seconds - peaks.scan_seconds.min()) / width).astype(np.int16)
    slices = slice_of_scan[peaks.apex_scan[some]]
    parts = np.split(np.argsort(slices, kind="stable"), np.cumsum(np.bincount(slices))[:-1])
    return [np.unique(_bins(mz[part[_are_tallest(height[part])]])) for part in parts]


def _are_tallest(height: np.ndarray) -> np.ndarray:
    if len(height) <= _PEAKS_A_SLICE:
        return np.ones(len(height), bool)
    return height >= np.partition(height, -_PEAKS_A_SLICE)[-_PEAKS_A_SLICE]
