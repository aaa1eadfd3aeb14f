"""Where the peaks near any m/z lie, in two steps and without a search.

Positive floats order as their bits do, so the leading bits of an m/z number its bin. Each window
takes as many bits as give it one or two bins for each of its peaks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.kernel import Integer, kernel
from maxdia_py.parallel import shared_cores, thread_map

LEAST_DROPPED_BITS = 6
"""Bins of 4 to 8 ppm. Finer ones would be narrower than any tolerance."""
START, BINS, FIRST_BIN, DROPPED_BITS = range(4)


class Directory(NamedTuple):
    first_peak: np.ndarray  # int32 for each bin of each window, and after each window's last
    windows: np.ndarray  # int64 (window, 4), with its START in `first_peak`


def make_directory(mz: np.ndarray, window_peaks: np.ndarray) -> Directory:
    """`mz` is float32, and rises between any two of the offsets `window_peaks`."""
    bits, windows, size = mz.view(np.int32), [], 0
    bounds = list(zip(window_peaks[:-1].tolist(), window_peaks[1:].tolist(), strict=True))
    for start, end in bounds:
        low, high = bits[[start, end - 1]].tolist() if end > start else (0, 0)
        dropped = max(((high - low) // (2 * (end - start) + 1)).bit_length(), LEAST_DROPPED_BITS)
        bins = (high >> dropped) - (low >> dropped) + 1
        windows.append((size, bins, low >> dropped, dropped))
        size += bins + 1
    directory = Directory(np.zeros(size, np.int32), np.array(windows, np.int64).reshape(-1, 4))
    thread_map(
        lambda at: _fill(directory, at, bits, *bounds[at]), range(len(bounds)), shared_cores()
    )
    return directory


@kernel
def _fill(directory: Directory, window: int, bits: np.ndarray, start: int, end: int) -> None:
    offset, bins, first_bin, dropped = directory.windows[window]
    first_peak = directory.first_peak[offset : offset + bins + 1]
    for peak in range(start, end):
        first_peak[np.uint32((bits[np.uint32(peak)] >> dropped) - first_bin + 1)] = peak + 1
    for place in range(len(first_peak)):
        start = first_peak[place] = max(start, first_peak[place])


@kernel
def peak_range(
    directory: Directory, window: Integer | np.int32, mz: np.float32, reach_ppm: np.float32
) -> tuple[np.int64, np.int64]:
    """The window's peaks within `reach_ppm` of `mz`, and perhaps a few beside them."""
    reach, own = np.float32(1e-6) * reach_ppm * mz, np.uint32(window)
    offset, bins = directory.windows[own, START], directory.windows[own, BINS]
    first_bin, dropped = directory.windows[own, FIRST_BIN], directory.windows[own, DROPPED_BITS]
    low = (np.float32(mz - reach).view(np.int32) >> dropped) - first_bin
    high = (np.float32(mz + reach).view(np.int32) >> dropped) - first_bin + 1
    return (
        np.int64(directory.first_peak[np.uint64(offset + min(max(low, 0), bins))]),
        np.int64(directory.first_peak[np.uint64(offset + min(max(high, 0), bins))]),
    )
