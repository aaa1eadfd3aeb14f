"""A run's peaks as a checkpoint. What follows from the rest is left out."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from maxdia_py.kernel import kernel
from maxdia_py.parallel import chunks, shared_cores, thread_map
from maxdia_py.peaks.directory import make_directory
from maxdia_py.peaks.model import Peaks
from maxdia_py.storage.file_format import Packing

PEAK_PACKING = Packing(rising=("buckets", "scan_seconds", "scan_index", "mz", "point_offsets"))
BUCKETS_PER_MZ = 8
"""The array `buckets` (window, bucket) holds the first peak from each such step of m/z on."""
PEAKS_A_TASK = 1 << 18
_DERIVED = ("window_peaks", "directory", "apex_scan", "height")
_OF_SCANS = ("window_fields", "window_scans", "scan_seconds", "scan_index")


def arrays_to_store(peaks: Peaks) -> dict[str, np.ndarray]:
    own = [peaks.mz[peaks.peaks_of(window)] for window in range(len(peaks.window_fields))]
    top = max(float(mz[-1:].sum()) for mz in own)
    edges = (np.arange(int(top * BUCKETS_PER_MZ) + 3) / BUCKETS_PER_MZ).astype(np.float32)
    buckets = np.stack([np.searchsorted(mz, edges) for mz in own]) + peaks.window_peaks[:-1, None]
    arrays = {name: array for name, array in peaks._asdict().items() if name not in _DERIVED}
    return arrays | {"buckets": buckets.astype(np.int32)}


def peaks_from(stored: Mapping[str, np.ndarray]) -> Peaks:
    """Releases up to 0.2.0 stored every field."""
    arrays = {name: stored[name] for name in Peaks._fields if name in stored}
    if "height" not in arrays:
        apex, offsets = arrays["first_scan"].copy(), arrays["point_offsets"]
        height = np.empty(len(apex), np.float32)
        thread_map(
            lambda part: _find_apexes(
                offsets[part.start :], arrays["intensity"], apex[part], height[part]
            ),
            chunks(len(apex), PEAKS_A_TASK),
            shared_cores(),
        )
        arrays |= {"apex_scan": apex, "height": height}
    offsets = np.append(stored["buckets"][:, 0], len(arrays["mz"])).astype(np.int64)
    return Peaks(**arrays, window_peaks=offsets, directory=make_directory(arrays["mz"], offsets))


def scans_from(stored: Mapping[str, np.ndarray]) -> Peaks:
    """Only the windows, and the times and places of their scans. This opens at once."""
    return Peaks._make(stored[name] if name in _OF_SCANS else np.empty(0) for name in Peaks._fields)


@kernel
def _find_apexes(
    point_offsets: np.ndarray, intensity: np.ndarray, apex: np.ndarray, height: np.ndarray
) -> None:
    """Move `apex` from each peak's first scan to the first of its highest points.

    One loop over the points without branches: most peaks are short, and their ends unforeseeable.
    """
    peak, top, step = np.uint64(0), np.int64(-1), np.int64(0)
    bits, first = intensity.view(np.int32), np.int64(0)  # positive floats order as their bits do
    tops = height.view(np.int32)
    for point in range(np.uint64(point_offsets[0]), np.uint64(point_offsets[len(apex)])):
        first = apex[peak] if step == 0 else first
        top = max(top, np.int64(bits[point]) << 32 | (0xFFFFFFFF - step))
        apex[peak], tops[peak] = first + 0xFFFFFFFF - (top & 0xFFFFFFFF), top >> 32
        goes_on = np.int64(np.int64(point) + 1 < point_offsets[peak + np.uint64(1)])
        peak += np.uint64(1 - goes_on)
        top, step = top * goes_on, (step + 1) * goes_on
