"""What a round of matching expects of masses, times and mobilities. Calibration supplies it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

MZ_STEP, MZ_BINS = 4.0, 1024
MOBILITY_STEP, MOBILITY_BINS = 0.01, 256


class MassWindows(NamedTuple):
    """Tables in ppm, float32, with a row for each MS level. A peak's shift is the sum of four."""

    mz_shift: np.ndarray  # by bin of m/z
    scan_shift: np.ndarray  # by scan, without rows
    level_shift: np.ndarray  # by the peak's level
    mobility_shift: np.ndarray  # by bin of 1/K0
    spread: np.ndarray  # standard deviation after the shift, by the peak's level
    tolerance: np.ndarray  # by the peak's level
    reach: np.ndarray  # the farthest that an accepted peak can lie from `mz_shift`


class Expected(NamedTuple):
    """Where each entry should appear on one axis. float32; NaN where nothing is known."""

    centre: np.ndarray
    spread: np.ndarray


class Constraints(NamedTuple):
    masses: MassWindows
    seconds: Expected
    mobility: Expected
    seconds_reach: float  # in spreads; infinite when the deviation is only a feature
    mobility_reach: float
    peak_sigma: float  # of an elution profile, in seconds
    mobility_scatter: float  # between the peaks of one precursor
