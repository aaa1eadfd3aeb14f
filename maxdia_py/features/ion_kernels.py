"""Kernels that say how far the signal at one m/z speaks for an ion, as a log likelihood ratio."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.kernel import Integer, kernel
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.lanes import Axis
from maxdia_py.matching.lookup import (
    mass_error,
    peak_range,
    scans_of_window,
    shifted_mz,
    specificity,
)
from maxdia_py.matching.scoring import FULL_MOBILITY_RANGE, MOBILITY_SPREADS, closeness
from maxdia_py.peaks.model import Peaks

HALF_DETECTED = 0.6
"""The height, in detection floors, at which half of the ions are seen."""
DROPOUT = 0.03
"""The chance that an ion is missing however intense it should be."""
INTERFERED = 0.05
SCANS_OF_CHANCE = 3.0
"""A chance signal in any of about so many scans is taken for the ion."""
LEAST_SPREAD_PPM = 1.5
MERGING_TOLERANCES = 3.0
"""A neighbour within this many mass tolerances can pull an ion's centroid out of the tolerance."""
MOST_OWN_SCANS = 12
"""What a signal lasts beyond this many scans is background."""
LOCAL_SIGMAS = 12.0
WHOLE_RUN_SCANS = 30.0
"""How often the whole run holds a signal counts like this many scans beside those nearby."""


class Places(NamedTuple):
    """The scans around each match on one axis."""

    seconds: np.ndarray  # float64
    mobility: np.ndarray  # float64
    scan: np.ndarray  # int32 (match, column); -1 beyond the run
    profile: np.ndarray  # float32 (match, column): the elution peak, 0 beyond the run


class Signals(NamedTuple):
    """float32 (row, ion), all 0 where nothing was found."""

    height: np.ndarray  # of an elution peak at the match's time, in detection floors
    fit: np.ndarray  # how much likelier its mass error and shape are for the ion than by chance
    cover: np.ndarray  # the height of all that lies near enough in m/z to hide the ion


@kernel
def student(value: float, scale: float) -> float:
    """The density of Student's t with 3 degrees of freedom."""
    return 0.3676 / scale / (1 + (value / scale) ** 2 / 3) ** 2


@kernel
def _chance(
    peaks: Peaks, axis: Axis, limits: Constraints, mz: float, seconds: float, span: Integer
) -> float:
    """That a scan holds a signal at a shifted m/z, apart from `span` scans of the ion itself."""
    masses, row, near_seconds = limits.masses, axis.row, LOCAL_SIGMAS * limits.peak_sigma
    elsewhere = nearby = -span
    for window in axis.windows:
        start, end = peak_range(peaks, np.int64(window), mz, masses.reach[row])
        for peak in range(start, end):
            error = mass_error(peaks, masses, row, peak, mz)
            if abs(error) <= masses.tolerance[row, peaks.level[peak]]:
                points = peaks.point_offsets[peak + 1] - peaks.point_offsets[peak]
                is_near = abs(peaks.scan_seconds[peaks.apex_scan[peak]] - seconds) < near_seconds
                elsewhere, nearby = elsewhere + points, nearby + points * is_near
    share, scans = 1.0, float(len(axis.scans))
    if len(peaks.mobility):
        share = 2 * MOBILITY_SPREADS * limits.mobility_scatter / FULL_MOBILITY_RANGE
    overall = np.exp(-specificity(peaks, masses, row, mz, share * elsewhere, scans))
    near_scans = min(2 * near_seconds / axis.interval, scans)
    locally = (share * max(nearby, 0) + WHOLE_RUN_SCANS * overall) / (near_scans + WHOLE_RUN_SCANS)
    return (overall + locally) / 2


@kernel
def _read_ion(
    peaks: Peaks,
    axis: Axis,
    limits: Constraints,
    places: Places,
    match: Integer,
    mz: float,
    trace: np.ndarray,
) -> tuple[float, float, float]:
    masses, row, scans, profile = limits.masses, axis.row, places.scan[match], places.profile[match]
    mz = shifted_mz(masses, row, mz)
    reach = masses.reach[row] + (MERGING_TOLERANCES - 1) * masses.tolerance[row, 0]
    for column in range(len(trace)):
        trace[column] = 0
    own_span = np.int64(0)
    product = cover = mass_fit = 0.0
    for window in axis.windows:
        earliest, latest = scans_of_window(peaks, window, scans)
        start, end = peak_range(peaks, np.int64(window), mz, reach)
        for peak in range(start, end):
            first, origin = peaks.first_scan[peak], peaks.point_offsets[peak]
            span = peaks.point_offsets[peak + 1] - origin
            if (first > latest) | (first + span <= earliest):
                continue
            error = mass_error(peaks, masses, row, peak, mz)
            tolerance = masses.tolerance[row, peaks.level[peak]]
            if abs(error) > MERGING_TOLERANCES * tolerance:
                continue
            if closeness(peaks, peak, places.mobility[match], limits.mobility_scatter) == 0:
                continue
            given, is_inside = 0.0, abs(error) <= tolerance
            for column in range(len(scans)):
                if 0 <= scans[column] - first < span:
                    value = peaks.intensity[origin + scans[column] - first]
                    trace[column] += value * is_inside
                    given += value * profile[column]
            cover += given
            if is_inside and given > 0:
                spread = max(masses.spread[row, peaks.level[peak]], LEAST_SPREAD_PPM)
                product += given
                mass_fit += given * student(error, spread) * 2 * tolerance
                own_span += min(span, MOST_OWN_SCANS)
    if cover == 0:
        return 0.0, 0.0, 0.0
    squares = profile_squares = 0.0
    for column in range(len(scans)):
        squares += trace[column] ** 2 * (profile[column] > 0.01)
        profile_squares += profile[column] ** 2
    unit = max(profile_squares, 0.3) * peaks.scan_floor[scans[len(scans) // 2]]
    if product == 0:
        return 0.0, 0.0, cover / unit
    misshape = 1 - min(product / (np.sqrt(squares * profile_squares) + 1e-12), 1.0)
    usual = 0.05 + 0.3 / (1 + product / unit)
    shape_fit = (1 - INTERFERED) * np.exp(-misshape / usual) / usual + INTERFERED
    chance = SCANS_OF_CHANCE * _chance(peaks, axis, limits, mz, places.seconds[match], own_span)
    return product / unit, shape_fit * mass_fit / product / chance, cover / unit


@kernel
def read_ions(
    peaks: Peaks,
    axis: Axis,
    limits: Constraints,
    places: Places,
    matches: np.ndarray,
    mz: np.ndarray,
    signals: Signals,
    trace: np.ndarray,
) -> None:
    """Fill `signals` for the m/z values (row, ion; 0 for none), each row at one of the places."""
    for row in range(len(mz)):
        for ion in range(mz.shape[1]):
            if mz[row, ion] > 0:
                found = _read_ion(peaks, axis, limits, places, matches[row], mz[row, ion], trace)
                signals.height[row, ion], signals.fit[row, ion], signals.cover[row, ion] = found


@kernel
def model_ratios(
    signals: Signals, expected: np.ndarray, scatter: float, ratios: np.ndarray
) -> None:
    """For ions of these expected heights, which are known to within a log-normal `scatter`.

    An ion may be seen, too faint, or hidden under another signal. So one that is missing counts
    against a form only if it should have been seen.
    """
    steepness = 1 / (0.6 * scatter)
    for row in range(len(expected)):
        for ion in range(expected.shape[1]):
            usual = expected[row, ion]
            if usual <= 0:
                continue
            hiding = max(0.7 * signals.cover[row, ion], HALF_DETECTED)
            ratio = 1 - (1 - DROPOUT) / (1 + (hiding / usual) ** steepness)
            if signals.fit[row, ion] > 0:
                height = max(signals.height[row, ion], HALF_DETECTED / 2)
                detected = 1 / (1 + (HALF_DETECTED / usual) ** steepness)
                by_ion = student(np.log(height / max(usual, HALF_DETECTED)), scatter)
                by_chance = 0.5 * (2 * height / HALF_DETECTED) ** -0.6
                ratio += detected * signals.fit[row, ion] * by_ion / by_chance
            ratios[row, ion] = np.log(ratio)
