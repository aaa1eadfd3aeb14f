"""Chromatograms of ions around given positions, assembled from peaks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.masses import ISOTOPE_SPACING
from maxdia_py.kernel import kernel
from maxdia_py.matching.claims import NO_CLAIMS, Claims
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.lanes import Axis
from maxdia_py.matching.lookup import (
    admits,
    closeness,
    mass_error,
    peak_range,
    scans_of_window,
    shifted_mz,
    span_of,
    specificity,
)
from maxdia_py.peaks.model import Peaks

LEAST_COLUMNS, MOST_COLUMNS = 5, 301


class Spots(NamedTuple):
    """Where to look, one row a match. `form` and `evidence` matter only against claims."""

    seconds: np.ndarray  # float64
    mobility: np.ndarray  # float64, NaN for any
    form: np.ndarray  # int32
    evidence: np.ndarray  # float32

    @staticmethod
    def at(seconds: np.ndarray, mobility: np.ndarray) -> Spots:
        """Spots for extraction without claims."""
        return Spots(seconds.astype(float), mobility.astype(float), *NO_CLAIMS)


class Traces(NamedTuple):
    """Columns are the scans around each spot, from all windows of the axis, in order of time."""

    scan: np.ndarray  # int32 (spot, column); -1 beyond the ends of the run
    intensity: np.ndarray  # float32 (spot, ion, column)
    peak: np.ndarray  # int32 (spot, ion): the peak that gives most near the spot, or -1
    ppm: np.ndarray  # float32 (spot, ion): its calibrated mass error
    apex_fraction: np.ndarray  # float32 (spot, ion): its intensity at the spot over its height
    taken_fraction: np.ndarray  # float32 (spot, ion): the same for a peak of a better match
    specificity: np.ndarray  # float32 (spot, ion)


def isotope_mz(mz: np.ndarray, charge: np.ndarray, isotopes: np.ndarray) -> np.ndarray:
    """The m/z (precursor, isotope) of isotopes counted from the monoisotopic peak."""
    return mz[:, None] + isotopes * ISOTOPE_SPACING / charge[:, None]


def column_count(axis: Axis, half_width: float) -> int:
    return min(max(2 * round(half_width / axis.interval) + 1, LEAST_COLUMNS), MOST_COLUMNS)


def extract(
    peaks: Peaks,
    axis: Axis,
    limits: Constraints,
    ion_mz: np.ndarray,
    spots: Spots,
    half_width: float,
    claims: Claims = NO_CLAIMS,
) -> Traces:
    """Trace ions (spot, ion; 0 for none) for about `half_width` seconds to either side."""
    columns = column_count(axis, half_width)
    count, ions = ion_mz.shape
    traces = Traces(
        np.full((count, columns), -1, np.int32),
        np.zeros((count, ions, columns), np.float32),
        np.full((count, ions), -1, np.int32),
        *np.zeros((4, count, ions), np.float32),
    )
    if len(axis.scans):
        middles = np.searchsorted((axis.seconds[1:] + axis.seconds[:-1]) / 2, spots.seconds)
        ion_mz = np.ascontiguousarray(ion_mz, np.float64)
        _extract(peaks, axis, limits, claims, ion_mz, spots, middles, traces, np.empty(columns))
    return traces


@kernel
def _choose_scans(
    peaks: Peaks, axis: Axis, middle: int, mobility: float, scans: np.ndarray
) -> None:
    """Fill `scans` outwards from the middle with scans that are open at this mobility."""
    for direction in (1, -1):
        column, cell = len(scans) // 2 - (direction < 0), middle - (direction < 0)
        while 0 <= column < len(scans) and 0 <= cell < len(axis.scans):
            if admits(peaks, axis.scan_windows[cell], mobility):
                scans[column] = axis.scans[cell]
                column += direction
            cell += direction


@kernel
def _apex_fraction(peaks: Peaks, window: int, peak: np.uint32, seconds: float) -> float:
    """The peak's intensity in the window's scan nearest to a time, over its height."""
    scan, start = peaks.first_scan[peak], peaks.point_offsets[peak]
    span, nearest, least = peaks.point_offsets[peak + 1] - start, -1, np.inf
    first, last = peaks.window_scans[window] - scan, peaks.window_scans[window + 1] - scan
    for step in range(max(-1, first), min(span + 1, last)):
        distance = abs(peaks.scan_seconds[scan + step] - seconds)
        if distance < least:
            nearest, least = step, distance
    return peaks.intensity[start + nearest] / peaks.height[peak] if 0 <= nearest < span else 0.0


@kernel
def _extract_ion(
    peaks: Peaks,
    axis: Axis,
    limits: Constraints,
    claims: Claims,
    mz: float,
    spots: Spots,
    traces: Traces,
    nearness: np.ndarray,
    spot: int,
    ion: int,
) -> None:
    masses, row, scans = limits.masses, axis.row, traces.scan[spot]
    mz = shifted_mz(masses, row, mz)
    points, longest, most = 0, 0, 0.0
    for window in axis.windows:
        earliest, latest = scans_of_window(peaks, window, scans)
        start, end = peak_range(peaks, np.int64(window), mz, masses.reach[row])
        for number in range(start, end):
            peak = np.uint32(number)
            error = mass_error(peaks, masses, row, peak, mz)
            span = span_of(peaks, peak) * (abs(error) <= masses.tolerance[row, peaks.level[peak]])
            points, longest = points + span, max(longest, span)
            first, origin = peaks.first_scan[peak], peaks.point_offsets[peak]
            if (span == 0) | (first > latest) | (first + span <= earliest):
                continue
            if closeness(peaks, peak, spots.mobility[spot], limits.mobility_scatter) == 0:
                continue
            fraction = _apex_fraction(peaks, window, peak, spots.seconds[spot])
            if (
                len(claims.form)
                and claims.evidence[peak] > spots.evidence[spot]
                and claims.form[peak] != spots.form[spot]
            ):
                traces.taken_fraction[spot, ion] = max(traces.taken_fraction[spot, ion], fraction)
                continue
            given = 0.0
            for column in range(len(scans)):
                if 0 <= scans[column] - first < span:
                    value = peaks.intensity[origin + scans[column] - first]
                    traces.intensity[spot, ion, column] += value
                    given += value * nearness[column]
            given /= peaks.height[peak] * (4 + (error / masses.spread[row, peaks.level[peak]]) ** 2)
            if given > most:
                most, traces.peak[spot, ion], traces.ppm[spot, ion] = given, peak, error
                traces.apex_fraction[spot, ion] = fraction
    others, all_scans = points - min(longest, 12), len(axis.scans)
    traces.specificity[spot, ion] = specificity(peaks, limits, row, mz, others, all_scans)


@kernel
def _extract(
    peaks: Peaks,
    axis: Axis,
    limits: Constraints,
    claims: Claims,
    ion_mz: np.ndarray,
    spots: Spots,
    middles: np.ndarray,
    traces: Traces,
    nearness: np.ndarray,
) -> None:
    for spot in range(len(ion_mz)):
        _choose_scans(peaks, axis, middles[spot], spots.mobility[spot], traces.scan[spot])
        for column in range(len(nearness)):
            offset = peaks.scan_seconds[traces.scan[spot, column]] - spots.seconds[spot]
            nearness[column] = np.exp(-0.5 * (offset / limits.peak_sigma) ** 2) + 1e-9
        for ion in range(ion_mz.shape[1]):
            if ion_mz[spot, ion] > 0:
                _extract_ion(
                    peaks,
                    axis,
                    limits,
                    claims,
                    ion_mz[spot, ion],
                    spots,
                    traces,
                    nearness,
                    spot,
                    ion,
                )
