"""A run in memory: centroids, sorted into the windows that recorded them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, order=True)
class Window:
    """What a scan lets in: the scan range for MS1, the isolated precursors for MS2."""

    ms_level: int
    mz_low: float
    mz_high: float
    mobility_low: float = 0.0
    mobility_high: float = math.inf
    voltage: float = 0.0  # FAIMS


@dataclass(frozen=True)
class WindowScans:
    """The scans of one window in order of time. Scan i has centroids offsets[i]:offsets[i + 1]."""

    window: Window
    seconds: np.ndarray  # float64 a scan, strictly rising
    scan_index: np.ndarray  # int32 a scan: its position in the file, from 0
    offsets: np.ndarray  # int64
    mz: np.ndarray  # float32, rising within a scan
    intensity: np.ndarray  # float32, positive
    mobility: np.ndarray  # float32, 1/K0; empty if the run has none


@dataclass(frozen=True)
class Run:
    windows: tuple[WindowScans, ...]  # sorted by window, so MS1 comes first
    instrument: str  # "" if the file does not say
    run_type: str  # "standard", "tims" or "boxcar"
    ms1_scans: int  # as the file counts them, before any are merged or split
    ms2_scans: int
    fragment_range: tuple[float, float]  # m/z range of the MS2 scans
    notes: tuple[str, ...] = ()  # what the reader had to infer or leave out
