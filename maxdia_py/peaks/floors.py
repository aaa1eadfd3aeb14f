"""The detection floor of each scan: the least intensity that it could record.

Centroids crowd just above the floor, so that is where the faint ones begin in earnest. Vendors'
peak picking and demultiplexing leave a few far below it, and those must not count.
"""

from __future__ import annotations

import numpy as np

from maxdia_py.runs.model import WindowScans

STRAY_SHARE, FEW_STRAYS = 0.05, 3  # how many centroids of a scan may be strays: the larger of these
STRAY_BELOW = 0.5  # of the faintest centroid beyond those
LEAST_CENTROIDS = 8  # a scan with fewer takes its floor from its neighbours


def scan_floors(scans: WindowScans) -> np.ndarray:
    """float32 a scan."""
    sizes = np.diff(scans.offsets)
    telling = np.flatnonzero(sizes >= LEAST_CENTROIDS)
    if len(telling) == 0:
        telling = np.flatnonzero(sizes)
    if len(telling) == 0:
        return np.ones(len(sizes), np.float32)
    # Nearly always the faintest centroid has enough others near it, and is the floor.
    filled = np.flatnonzero(sizes)
    starts, floors = scans.offsets[filled], np.zeros(len(sizes))
    floors[filled] = faintest = np.minimum.reduceat(scans.intensity, starts)
    is_near = STRAY_BELOW * scans.intensity <= np.repeat(faintest, sizes[filled])
    strays = np.minimum(np.maximum((STRAY_SHARE * sizes).astype(int), FEW_STRAYS), sizes // 4)
    for scan in filled[np.add.reduceat(is_near, starts, dtype=np.int32) <= strays[filled]]:
        own = scans.intensity[scans.offsets[scan] : scans.offsets[scan + 1]]
        floors[scan] = _floor(own, strays[scan])
    return np.interp(np.arange(len(sizes)), telling, floors[telling]).astype(np.float32)


def _floor(intensity: np.ndarray, strays: int) -> float:
    faintest = np.partition(intensity, strays)[: strays + 1]
    return float(faintest[faintest >= STRAY_BELOW * faintest[-1]].min())
