"""Chromatograms of ions around given places, assembled from peaks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.masses import ISOTOPE_SPACING
from maxdia_py.kernel import kernel
from maxdia_py.matching.claims import NO_CLAIMS, Claims
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.lanes import Axes
from maxdia_py.matching.lookup import intensity_in
from maxdia_py.matching.nearby import Nearby, find_nearby
from maxdia_py.matching.surroundings import NEAREST, Surroundings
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
    flat = Traces(
        np.zeros((ion_mz.size, around.scan.shape[1]), np.float32),
        np.full(ion_mz.size, -1, np.int32),
        *np.zeros((3, ion_mz.size), np.float32),
    )
    nearby = find_nearby(peaks, axes, limits, around, np.arange(len(ion_mz)), ion_mz)
    _extract(peaks, limits.masses.spread[axes.row], around, nearby, *claims, flat)
    return Traces(*(column.reshape(*ion_mz.shape, *column.shape[1:]) for column in flat))


@kernel
def _extract(
    peaks: Peaks,
    spread: np.ndarray,
    around: Surroundings,
    nearby: Nearby,
    claims: Claims,
    own_claims: Claims,
    traces: Traces,
) -> None:
    most = 0.0
    for row in range(len(nearby.ion)):
        ion, place, peak = nearby.ion[row], nearby.place[row], nearby.peak[row]
        most *= row > 0 and nearby.ion[row - 1] == ion
        fraction = intensity_in(peaks, peak, around.by_window[place, nearby.window[row], NEAREST])
        fraction /= peaks.height[peak]
        if _is_taken(claims, peak, own_claims, place):
            traces.taken_fraction[ion] = max(traces.taken_fraction[ion], fraction)
            continue
        given = _add_peak(
            peaks, peak, around.scan[place], traces.intensity[ion], around.bell[place]
        )
        given /= peaks.height[peak] * (4 + (nearby.error[row] / spread[peaks.level[peak]]) ** 2)
        if given > most:
            most, traces.peak[ion], traces.ppm[ion] = given, peak, nearby.error[row]
            traces.apex_fraction[ion] = fraction


@kernel
def _is_taken(claims: Claims, peak: np.uint32, own: Claims, place: np.uint32) -> bool:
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
