"""Kernels that read the signal at one m/z, and say how well it fits an ion of a match."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.kernel import Integer, kernel
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.lanes import Axes
from maxdia_py.matching.lookup import (
    MOST_OWN_SCANS,
    chance_of_signal,
    closeness,
    count_points,
    intensity_in,
    mass_error,
    mobility_share,
    overlaps,
    shifted_mz,
    span_of,
)
from maxdia_py.matching.surroundings import (
    EARLIEST,
    LATEST,
    Surroundings,
    scans_of_lane,
    used_columns,
    windows_at,
)
from maxdia_py.peaks.directory import peak_range
from maxdia_py.peaks.model import Peaks
from maxdia_py.quick_math import ZERO, quick_exp

INTERFERED = 0.05
SCANS_OF_CHANCE = 3.0
"""A chance signal in any of about so many scans is taken for the ion."""
LEAST_SPREAD_PPM = np.float32(1.5)
MERGING_TOLERANCES = np.float32(3)
"""A neighbour within this many mass tolerances can pull an ion's centroid out of the tolerance."""
LOCAL_SIGMAS = 12.0
WHOLE_RUN_SCANS = 30.0
"""How often the whole run holds a signal counts like this many scans beside those nearby."""
_DEGREES, _STUDENT_FACTOR = map(np.float32, (3, 9 * 0.3676))


class Signals(NamedTuple):
    """float32 (row, ion), all 0 where nothing was found."""

    height: np.ndarray  # of an elution peak at the match's time, in detection floors
    fit: np.ndarray  # how much likelier its mass error and shape are for the ion than by chance
    cover: np.ndarray  # the height of all that lies near enough in m/z to hide the ion


@kernel
def student(value: np.float32, scale: np.float32) -> np.float32:
    """The density of Student's t with 3 degrees of freedom."""
    spread = _DEGREES * scale * scale + value * value
    return _STUDENT_FACTOR * scale * scale * scale / (spread * spread)


@kernel
def _chance(
    peaks: Peaks,
    axes: Axes,
    limits: Constraints,
    around: Surroundings,
    place: int,
    mz: np.float32,
    span: Integer,
) -> float:
    """That a scan holds a signal at a shifted m/z, apart from `span` scans of the ion itself."""
    windows, scans = (
        axes.windows[windows_at(axes, around, place)],
        scans_of_lane(axes, around, place),
    )
    near_seconds = LOCAL_SIGMAS * limits.peak_sigma
    points, nearby, _ = count_points(
        peaks, limits.masses, axes.row, windows, mz, around.seconds[place], near_seconds
    )
    overall = chance_of_signal(peaks, limits, axes.row, mz, points - span, scans)
    near_scans = min(2 * near_seconds / axes.interval[around.lane[place]], scans)
    seen = mobility_share(peaks, limits) * max(nearby - span, 0)
    return (overall + (seen + WHOLE_RUN_SCANS * overall) / (near_scans + WHOLE_RUN_SCANS)) / 2


@kernel
def _read_ion(
    peaks: Peaks,
    axes: Axes,
    limits: Constraints,
    around: Surroundings,
    place: int,
    mz: np.float32,
    trace: np.ndarray,
) -> tuple[float, float, float]:
    masses, row, used = limits.masses, axes.row, used_columns(around, place)
    scans, bell, mz = (
        around.scan[place, used],
        around.bell[place, used],
        shifted_mz(masses, row, mz),
    )
    reach = np.float32(masses.reach[row] + (MERGING_TOLERANCES - 1) * masses.tolerance[row, 0])
    windows, own_span = axes.windows[windows_at(axes, around, place)], np.int64(0)
    product = cover = mass_fit = ZERO
    for own in range(len(windows)):
        earliest, latest = (
            around.by_window[place, own, EARLIEST],
            around.by_window[place, own, LATEST],
        )
        number, end = peak_range(peaks.directory, windows[own], mz, reach)
        while number < end:
            peak, number = np.uint32(number), number + 1
            if not overlaps(peaks, peak, earliest, latest):
                continue
            error, level = mass_error(peaks, masses, row, peak, mz), peaks.level[peak]
            tolerance = masses.tolerance[row, level]
            if abs(error) > MERGING_TOLERANCES * tolerance:
                continue
            if closeness(peaks, peak, around.mobility[place], limits.mobility_scatter) == 0:
                continue
            given, inside, column = ZERO, np.float32(abs(error) <= tolerance), np.uint32(0)
            while column < len(scans):
                value = intensity_in(peaks, peak, scans[column])
                trace[column] += value * inside
                given, column = given + value * bell[column], np.uint32(column + 1)
            cover += given
            given *= inside
            fit = student(error, max(masses.spread[row, level], LEAST_SPREAD_PPM))
            product, mass_fit = product + given, mass_fit + given * fit * (tolerance + tolerance)
            own_span += min(span_of(peaks, peak), MOST_OWN_SCANS) * (given > 0)
    if cover == 0:
        return 0.0, 0.0, 0.0
    squares, bell_squares, column = 0.0, 0.0, np.uint32(0)
    while column < len(scans):
        squares += float(trace[column]) ** 2 * (bell[column] > 0.01)
        bell_squares += bell[column] ** 2
        trace[column], column = 0, np.uint32(column + 1)
    unit = max(bell_squares, 0.3) * peaks.scan_floor[scans[len(scans) // 2]]
    if product == 0:
        return 0.0, 0.0, cover / unit
    misshape = 1 - min(product / (np.sqrt(squares * bell_squares) + 1e-12), 1.0)
    usual = 0.05 + 0.3 / (1 + product / unit)
    shape_fit = (1 - INTERFERED) * quick_exp(np.float32(-misshape / usual)) / usual + INTERFERED
    chance = SCANS_OF_CHANCE * _chance(peaks, axes, limits, around, place, mz, own_span)
    return product / unit, shape_fit * mass_fit / (product * chance), cover / unit


@kernel
def read_ions(
    peaks: Peaks,
    axes: Axes,
    limits: Constraints,
    around: Surroundings,
    places: np.ndarray,
    mz: np.ndarray,
    signals: Signals,
    trace: np.ndarray,
) -> None:
    """Fill `signals` for the m/z values (row, ion; 0 for none), each row at one of the places.

    `trace` is scratch with a 0 for each column.
    """
    for row in range(len(mz)):
        is_same_place = row > 0 and places[row] == places[row - 1]
        for ion in range(mz.shape[1]):
            if not mz[row, ion] > 0:
                continue
            if is_same_place and mz[row, ion] == mz[row - 1, ion]:  # as rivals often have it
                at = row - 1, ion
                found = float(signals.height[at]), float(signals.fit[at]), float(signals.cover[at])
            else:
                found = _read_ion(peaks, axes, limits, around, places[row], mz[row, ion], trace)
            signals.height[row, ion], signals.fit[row, ion], signals.cover[row, ion] = found
