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
    count_points,
    intensity_in,
    mobility_share,
    span_of,
)
from maxdia_py.matching.nearby import Nearby
from maxdia_py.matching.surroundings import Surroundings, scans_of_lane, windows_at
from maxdia_py.peaks.model import Peaks
from maxdia_py.quick_math import ONE, TWO, ZERO, quick_exp

INTERFERED = 0.05
SCANS_OF_CHANCE = 3.0
"""A chance signal in any of about so many scans is taken for the ion."""
LEAST_SPREAD_PPM = np.float32(1.5)
MERGING_TOLERANCES = 3.0
"""A neighbour within this many mass tolerances can pull an ion's centroid out of the tolerance."""
LOCAL_SIGMAS = 12.0
WHOLE_RUN_SCANS = 30.0
"""How often the whole run holds a signal counts like this many scans beside those nearby."""
_FOOT, _LEAST_SQUARES = map(np.float32, (0.01, 0.3))  # of the elution peak at the scans
_TALLEST = np.float32(1e15)  # in floors; keeps all sums finite, whatever a file holds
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
    windows = axes.windows[windows_at(axes, around, place)]
    scans, near_seconds = scans_of_lane(axes, around, place), LOCAL_SIGMAS * limits.peak_sigma
    points, nearby, _ = count_points(
        peaks, limits.masses, axes.row, windows, mz, around.seconds[place], near_seconds
    )
    overall = chance_of_signal(peaks, limits, axes.row, mz, points - span, scans)
    near_scans = min(2 * near_seconds / axes.interval[around.lane[place]], scans)
    seen = mobility_share(peaks, limits) * max(nearby - span, 0)
    return (overall + (seen + WHOLE_RUN_SCANS * overall) / (near_scans + WHOLE_RUN_SCANS)) / 2


@kernel
def read_ions(
    peaks: Peaks,
    axes: Axes,
    limits: Constraints,
    around: Surroundings,
    nearby: Nearby,
    signals: Signals,
    trace: np.ndarray,
) -> None:
    """Fill the flat `signals` of the ions with peaks nearby. `trace` is scratch for the columns."""
    masses, last, own_span = limits.masses, len(nearby.ion) - 1, np.int64(0)
    product = cover = mass_fit = ZERO
    carried = ZERO  # 1 if the last peak was the same ion's; a branch here could not be foreseen
    for row in range(len(nearby.ion)):
        ion, place, peak = nearby.ion[row], nearby.place[row], nearby.peak[row]
        error, at = nearby.error[row], (np.uint32(axes.row), peaks.level[peak])
        product, cover, mass_fit = carried * product, carried * cover, carried * mass_fit
        own_span *= np.int64(carried)
        inside, column = np.float32(abs(error) <= masses.tolerance[at]), np.uint32(0)
        per_floor = min(ONE / peaks.scan_floor[around.scan[place, len(trace) // 2]], _TALLEST)
        given = squares = bell_squares = ZERO
        while column < len(trace):
            value = min(intensity_in(peaks, peak, around.scan[place, column]) * per_floor, _TALLEST)
            bell, total = around.bell[place, column], carried * trace[column] + inside * value
            given, bell_squares = given + value * bell, bell_squares + bell * bell
            squares += total * total if bell > _FOOT else ZERO
            trace[column], column = total, np.uint32(column + 1)
        cover, given = cover + given, given * inside
        fit = student(error, max(masses.spread[at], LEAST_SPREAD_PPM)) * TWO * masses.tolerance[at]
        product, mass_fit = product + given, mass_fit + given * fit
        own_span += min(span_of(peaks, peak), MOST_OWN_SCANS) * (given > 0)
        carried = np.float32((row < last) & (nearby.ion[min(row + 1, last)] == ion))
        per_unit = ONE / max(bell_squares, _LEAST_SQUARES)
        signals.height[ion], signals.cover[ion] = product * per_unit, cover * per_unit
        if (product > 0) & (carried == 0):
            misshape = 1 - min(product / (np.sqrt(squares * bell_squares) + 1e-12), 1.0)
            per_usual = 1 / (0.05 + 0.3 / (1 + product * per_unit))
            shape_fit = quick_exp(np.float32(-misshape * per_usual)) * per_usual
            shape_fit = (1 - INTERFERED) * shape_fit + INTERFERED
            chance = _chance(peaks, axes, limits, around, int(place), nearby.mz[row], own_span)
            signals.fit[ion] = shape_fit * mass_fit / (product * SCANS_OF_CHANCE * chance)
