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
    floors = [_floor(scans.intensity[scans.offsets[s] : scans.offsets[s + 1]]) for s in telling]
    return np.interp(np.arange(len(sizes)), telling, floors).astype(np.float32)


def _floor(intensity: np.ndarray) -> float:
    strays = min(max(int(STRAY_SHARE * len(intensity)), FEW_STRAYS), len(intensity) // 4)
    faintest = np.partition(intensity, strays)[: strays + 1]
    return float(faintest[faintest >= STRAY_BELOW * faintest[-1]].min())
