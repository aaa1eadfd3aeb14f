"""Kernels that read the signal at one m/z, and say how well it fits an ion of a match."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.kernel import Integer, kernel
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.lanes import Axis
from maxdia_py.matching.lookup import (
    EARLIEST,
    LATEST,
    chance_of_signal,
    closeness,
    intensity_in,
    mass_error,
    mobility_share,
    peak_range,
    shifted_mz,
    sort_scans,
    span_of,
)
from maxdia_py.peaks.model import Peaks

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


class Scratch(NamedTuple):
    trace: np.ndarray  # float64 a column of Places, all 0
    by_window: np.ndarray  # int64, from `sort_scans`


@kernel
def student(value: float, scale: float) -> float:
    """The density of Student's t with 3 degrees of freedom."""
    return 9 * 0.3676 * scale**3 / (3 * scale**2 + value**2) ** 2


@kernel
def _chance(
    peaks: Peaks, axis: Axis, limits: Constraints, mz: float, seconds: float, span: Integer
) -> float:
    """That a scan holds a signal at a shifted m/z, apart from `span` scans of the ion itself."""
    masses, row, near_seconds = limits.masses, axis.row, LOCAL_SIGMAS * limits.peak_sigma
    elsewhere = nearby = -span
    for window in axis.windows:
        start, end = peak_range(peaks, np.int64(window), mz, masses.reach[row])
        for number in range(start, end):
            peak = np.uint32(number)
            error = mass_error(peaks, masses, row, peak, mz)
            points = span_of(peaks, peak) * (abs(error) <= masses.tolerance[row, peaks.level[peak]])
            apex = peaks.scan_seconds[np.uint32(peaks.apex_scan[peak])]
            elsewhere += points
            nearby += points * (abs(apex - seconds) < near_seconds)
    share, scans = mobility_share(peaks, limits), len(axis.scans)
    overall = chance_of_signal(peaks, limits, row, mz, elsewhere, scans)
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
    scratch: Scratch,
) -> tuple[float, float, float]:
    masses, row, scans, profile = limits.masses, axis.row, places.scan[match], places.profile[match]
    mz = shifted_mz(masses, row, mz)
    reach = masses.reach[row] + (MERGING_TOLERANCES - 1) * masses.tolerance[row, 0]
    trace, own_span = scratch.trace, np.int64(0)
    product = cover = mass_fit = 0.0
    for place in range(len(axis.windows)):
        earliest, latest = scratch.by_window[place, EARLIEST], scratch.by_window[place, LATEST]
        start, end = peak_range(peaks, np.int64(axis.windows[place]), mz, reach)
        for number in range(start, end):
            peak = np.uint32(number)
            first, span = peaks.first_scan[peak], span_of(peaks, peak)
            if min(latest + 1 - first, first + span - earliest) <= 0:
                continue
            error = mass_error(peaks, masses, row, peak, mz)
            tolerance = masses.tolerance[row, peaks.level[peak]]
            if abs(error) > MERGING_TOLERANCES * tolerance:
                continue
            if closeness(peaks, peak, places.mobility[match], limits.mobility_scatter) == 0:
                continue
            given, is_inside = 0.0, abs(error) <= tolerance
            for column in range(len(scans)):
                value = intensity_in(peaks, peak, scans[column])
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
        trace[column] = 0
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
    scratch: Scratch,
) -> None:
    """Fill `signals` for the m/z values (row, ion; 0 for none), each row at one of the places."""
    for row in range(len(mz)):
        match = matches[row]
        is_same_match = row > 0 and match == matches[row - 1]
        if not is_same_match:
            scans, seconds = places.scan[match], places.seconds[match]
            sort_scans(peaks, axis.windows, scans, seconds, scratch.by_window)
        for ion in range(mz.shape[1]):
            if not mz[row, ion] > 0:
                continue
            if is_same_match and mz[row, ion] == mz[row - 1, ion]:  # as rivals often have it
                at = row - 1, ion
                found = float(signals.height[at]), float(signals.fit[at]), float(signals.cover[at])
            else:
                found = _read_ion(peaks, axis, limits, places, match, mz[row, ion], scratch)
            signals.height[row, ion], signals.fit[row, ion], signals.cover[row, ion] = found
