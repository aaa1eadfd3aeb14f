"""Chromatograms of ions around given places, assembled from peaks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.masses import ISOTOPE_SPACING
from maxdia_py.kernel import kernel
from maxdia_py.matching.claims import NO_CLAIMS, Claims
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.lanes import Axes
from maxdia_py.matching.lookup import closeness, intensity_in, mass_error, overlaps, shifted_mz
from maxdia_py.matching.surroundings import (
    EARLIEST,
    LATEST,
    NEAREST,
    Surroundings,
    used_columns,
    windows_at,
)
from maxdia_py.peaks.directory import peak_range
from maxdia_py.peaks.model import Peaks


class Traces(NamedTuple):
    """Columns are those of the Surroundings."""

    intensity: np.ndarray  # float32 (place, ion, column)
    peak: np.ndarray  # int32 (place, ion): the peak that gives most near the place, or -1
    ppm: np.ndarray  # float32 (place, ion): its calibrated mass error
    apex_fraction: np.ndarray  # float32 (place, ion): its intensity at the place over its height
    taken_fraction: np.ndarray  # float32 (place, ion): the same for a peak of a better match


def isotope_mz(mz: np.ndarray, charge: np.ndarray, isotopes: np.ndarray) -> np.ndarray:
    """The m/z (precursor, isotope) of isotopes counted from the monoisotopic peak."""
    return mz[:, None] + isotopes * ISOTOPE_SPACING / charge[:, None]


def extract(
    peaks: Peaks,
    axes: Axes,
    limits: Constraints,
    around: Surroundings,
    ion_mz: np.ndarray,
    claims: tuple[Claims, Claims] = (NO_CLAIMS, NO_CLAIMS),
) -> Traces:
    """Trace ions (place, ion; 0 for none). `claims` are those on the peaks, and the places' own."""
    columns = around.scan.shape[1]
    traces = Traces(
        np.zeros((*ion_mz.shape, columns), np.float32),
        np.full(ion_mz.shape, -1, np.int32),
        *np.zeros((3, *ion_mz.shape), np.float32),
    )
    _extract(peaks, axes, limits, around, np.ascontiguousarray(ion_mz, np.float32), *claims, traces)
    return traces


@kernel
def _extract(
    peaks: Peaks,
    axes: Axes,
    limits: Constraints,
    around: Surroundings,
    ion_mz: np.ndarray,
    claims: Claims,
    own_claims: Claims,
    traces: Traces,
) -> None:
    masses, row = limits.masses, axes.row
    for place in range(len(ion_mz)):
        used, windows = used_columns(around, place), axes.windows[windows_at(axes, around, place)]
        scans, nearness = around.scan[place, used], around.bell[place, used]
        for ion in range(ion_mz.shape[1]):
            at, mz, most = (place, ion), shifted_mz(masses, row, ion_mz[place, ion]), 0.0
            for own in range(len(windows) if mz > 0 else 0):
                earliest, latest = (
                    around.by_window[place, own, EARLIEST],
                    around.by_window[place, own, LATEST],
                )
                number, end = peak_range(peaks.directory, windows[own], mz, masses.reach[row])
                while number < end:
                    peak, number = np.uint32(number), number + 1
                    if not overlaps(peaks, peak, earliest, latest):
                        continue
                    error, level = mass_error(peaks, masses, row, peak, mz), peaks.level[peak]
                    if abs(error) > masses.tolerance[row, level]:
                        continue
                    if closeness(peaks, peak, around.mobility[place], limits.mobility_scatter) == 0:
                        continue
                    fraction = intensity_in(peaks, peak, around.by_window[place, own, NEAREST])
                    fraction /= peaks.height[peak]
                    if _is_taken(claims, peak, own_claims, place):
                        traces.taken_fraction[at] = max(traces.taken_fraction[at], fraction)
                        continue
                    trace = traces.intensity[place, ion, used]
                    given = _add_peak(peaks, peak, scans, trace, nearness) / peaks.height[peak]
                    given /= 4 + (error / masses.spread[row, level]) ** 2
                    if given > most:
                        most, traces.peak[at], traces.ppm[at] = given, peak, error
                        traces.apex_fraction[at] = fraction


@kernel
def _is_taken(claims: Claims, peak: np.uint32, own: Claims, place: int) -> bool:
    if len(claims.form) == 0:
        return False
    return claims.evidence[peak] > own.evidence[place] and claims.form[peak] != own.form[place]


@kernel
def _add_peak(
    peaks: Peaks, peak: np.uint32, scans: np.ndarray, trace: np.ndarray, nearness: np.ndarray
) -> float:
    """Returns what it adds near the place."""
    given, column = np.float32(0), np.uint32(0)
    while column < len(scans):
        value = intensity_in(peaks, peak, scans[column])
        trace[column] += value
        given += value * nearness[column]
        column = np.uint32(column + 1)
    return float(given)
