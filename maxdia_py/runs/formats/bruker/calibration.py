"""From a timsTOF's flight time indices and scan numbers to m/z and 1/K0."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

Row = Mapping[str, Any]

_OTOF_MARGIN = 5.0  # otofControl digitises this much m/z beyond the range that it states


class FlightCurve(NamedTuple):
    """index = start + slope * r + bend * r² + twist * r³, where r = sqrt(m/z + shift)."""

    start: float
    slope: float
    bend: float = 0.0
    twist: float = 0.0
    shift: float = 0.0

    def mz(self, index: np.ndarray) -> np.ndarray:
        time = index - self.start
        root = 2 * time / (self.slope + np.sqrt(self.slope**2 + 4 * self.bend * time))
        if self.twist:
            for _ in range(2):
                miss = root * (self.slope + root * (self.bend + root * self.twist)) - time
                root -= miss / (self.slope + root * (2 * self.bend + 3 * self.twist * root))
        return root * root - self.shift


def calibrated_curve(calibration: Row, frame: Row) -> FlightCurve:
    """The instrument's own calibration, at the temperatures of this frame."""
    drift = sum(
        (calibration[f"dC{n}"] or 0.0) * ((calibration[f"T{n}"] or 0.0) - frame[f"T{n}"])
        for n in (1, 2)
        if frame.get(f"T{n}") is not None
    )
    expansion, tick = 1 + drift / 1e6, calibration["DigitizerTimebase"]
    # Model 2 reuses C3 and C4, and adds a correction of a few ppm that the search's own
    # recalibration takes the place of.
    has_terms = calibration["ModelType"] == 1
    return FlightCurve(
        (calibration["C0"] - calibration["DigitizerDelay"]) / tick,
        (1e12 / (calibration["C1"] * expansion)) ** 0.5 / tick,
        (calibration["C2"] or 0.0) / expansion / tick,
        (calibration["C3"] or 0.0) / tick if has_terms else 0.0,
        (calibration["C4"] or 0.0) if has_terms else 0.0,
    )


def nominal_curve(metadata: Row) -> FlightCurve:
    """The line through the ends of the acquired range, for a file with no calibration."""
    margin = _OTOF_MARGIN if metadata.get("AcquisitionSoftware") == "Bruker otofControl" else 0.0
    low = (float(metadata["MzAcqRangeLower"]) - margin) ** 0.5
    high = (float(metadata["MzAcqRangeUpper"]) + margin) ** 0.5
    slope = float(metadata["DigitizerNumSamples"]) / (high - low)
    return FlightCurve(-low * slope, slope)


def calibrated_mobilities(calibration: Row, scans: int) -> np.ndarray:
    """1/K0 of each scan, from the voltage at which the ramp then stands."""
    c = [calibration[f"C{n}"] for n in range(8)]
    voltage = c[2] + (c[3] - c[2]) / c[1] * (np.arange(scans) - c[4] - c[0])
    return voltage / (c[6] * voltage + c[7])


def nominal_mobilities(metadata: Row, scans: int) -> np.ndarray:
    high, low = float(metadata["OneOverK0AcqRangeUpper"]), float(metadata["OneOverK0AcqRangeLower"])
    return high + (low - high) / scans * np.arange(scans)
