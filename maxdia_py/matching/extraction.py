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
    EARLIEST,
    LATEST,
    NEAREST,
    admits,
    closeness,
    intensity_in,
    mass_error,
    peak_range,
    shifted_mz,
    sort_scans,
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


class _Scratch(NamedTuple):
    """Of the spot in hand."""

    nearness: np.ndarray  # float32 a column
    by_window: np.ndarray  # int64, from `sort_scans`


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
        scratch = _Scratch(np.empty(columns, np.float32), np.empty((len(axis.windows), 3), int))
        _extract(peaks, axis, limits, claims, ion_mz, spots, middles, traces, scratch)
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
def _extract_ion(
    peaks: Peaks,
    axis: Axis,
    limits: Constraints,
    claims: Claims,
    mz: float,
    spots: Spots,
    traces: Traces,
    scratch: _Scratch,
    spot: int,
    ion: int,
) -> None:
    masses, row, scans = limits.masses, axis.row, traces.scan[spot]
    mz = shifted_mz(masses, row, mz)
    points, longest, most = 0, 0, 0.0
    for place in range(len(axis.windows)):
        earliest, latest = scratch.by_window[place, EARLIEST], scratch.by_window[place, LATEST]
        start, end = peak_range(peaks, np.int64(axis.windows[place]), mz, masses.reach[row])
        for number in range(start, end):
            peak = np.uint32(number)
            error = mass_error(peaks, masses, row, peak, mz)
            span = span_of(peaks, peak) * (abs(error) <= masses.tolerance[row, peaks.level[peak]])
            points, longest = points + span, max(longest, span)
            first = peaks.first_scan[peak]
            if min(span, latest + 1 - first, first + span - earliest) <= 0:
                continue
            if closeness(peaks, peak, spots.mobility[spot], limits.mobility_scatter) == 0:
                continue
            fraction = intensity_in(peaks, peak, scratch.by_window[place, NEAREST])
            fraction /= peaks.height[peak]
            if (
                len(claims.form)
                and claims.evidence[peak] > spots.evidence[spot]
                and claims.form[peak] != spots.form[spot]
            ):
                traces.taken_fraction[spot, ion] = max(traces.taken_fraction[spot, ion], fraction)
                continue
            given = 0.0
            for column in range(len(scans)):
                value = intensity_in(peaks, peak, scans[column])
                traces.intensity[spot, ion, column] += value
                given += value * scratch.nearness[column]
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
    scratch: _Scratch,
) -> None:
    for spot in range(len(ion_mz)):
        scans, seconds = traces.scan[spot], spots.seconds[spot]
        _choose_scans(peaks, axis, middles[spot], spots.mobility[spot], scans)
        sort_scans(peaks, axis.windows, scans, seconds, scratch.by_window)
        for column in range(len(scans) if ion_mz.shape[1] else 0):
            sigmas = (peaks.scan_seconds[scans[column]] - seconds) / limits.peak_sigma
            scratch.nearness[column] = np.exp(np.float32(-0.5 * sigmas**2)) + 1e-9
        for ion in range(ion_mz.shape[1]):
            mz = ion_mz[spot, ion]
            if mz > 0:
                _extract_ion(peaks, axis, limits, claims, mz, spots, traces, scratch, spot, ion)
