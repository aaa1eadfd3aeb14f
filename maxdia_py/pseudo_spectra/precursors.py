"""The isotope patterns that get a pseudo-spectrum."""

from __future__ import annotations

import numpy as np

from maxdia_py.chemistry.masses import ISOTOPE_SPACING
from maxdia_py.kernel import kernel
from maxdia_py.peaks.isotopes import MASS_OF_EQUAL_ISOTOPES, profile_cosine
from maxdia_py.peaks.model import Peaks
from maxdia_py.pseudo_spectra.model import Precursors, join_precursors
from maxdia_py.pseudo_spectra.settings import PseudoSpectraSettings

MOBILITY_TOLERANCE = 0.025
_MOST_ISOTOPES = 5
_PEPTIDE_MASS_STEP = 1.000495  # peptide masses cluster at multiples of this


def find_precursors(
    peaks: Peaks, window: int, ppm: float, settings: PseudoSpectraSettings
) -> Precursors:
    """The patterns of an MS1 window, or those that an MS2 window let through unfragmented."""
    place, span = peaks.windows[window], peaks.peaks_of(window)
    first, end = span.start, span.stop
    charges = range(settings.min_charge, settings.max_charge + 1)
    if place.ms_level == 2:
        first, end = first + np.searchsorted(peaks.mz[span], [place.mz_low, place.mz_high + 2])
        charges = range(settings.ms2_min_charge, settings.ms2_max_charge + 1)
    limits = ppm, MOBILITY_TOLERANCE, float(settings.isotope_correlation)
    claimed = np.zeros(end - first + 1, np.int64)  # the longest pattern that a peak is part of
    parts = []
    # Every other isotope of charge 4 looks like charge 2, so higher charges claim peaks first.
    for charge in reversed(charges):
        following = np.full(end - first + 1, -1, np.int64)
        link_isotopes(peaks, first, end, charge, limits, following)
        chains = _chains(following)
        isotopes = (chains >= 0).sum(axis=1)
        free = isotopes > np.minimum(claimed[chains[:, 0]], claimed[chains[:, 1]])
        chains, isotopes = chains[free], isotopes[free]
        np.maximum.at(claimed, chains, isotopes[:, None])
        tier = np.where(isotopes > 2, 1, 2) if place.ms_level == 1 else np.full(len(chains), 3)
        parts.append(_precursors(peaks, window, chains[:, :2] + first, charge, tier))
    found = join_precursors(parts)
    wanted = _wanted(found, peaks, window, settings)
    return found.take(wanted & (found.mz <= place.mz_high) if place.ms_level == 2 else wanted)


def least_intensity(peaks: Peaks, window: int, settings: PseudoSpectraSettings) -> float:
    """The background of a window: the height below which peaks are ignored."""
    if settings.estimate_background:
        floors = peaks.scan_floor[peaks.window_scans[window] : peaks.window_scans[window + 1]]
        return float(floors.min())
    level = peaks.window_fields[window, 0]
    return settings.min_ms1_intensity if level == 1 else settings.min_ms2_intensity


@kernel
def link_isotopes(
    peaks: Peaks,
    first: int,
    end: int,
    charge: int,
    limits: tuple[float, float, float],
    following: np.ndarray,
) -> None:
    """Give each of the peaks first:end its best co-eluting next isotope, counted from `first`.

    `limits` are ppm, mobility difference and least cosine.
    """
    ppm, mobility_tolerance, least_cosine = limits
    low = first
    for light in range(first, end):
        wanted = peaks.mz[light] + ISOTOPE_SPACING / charge
        reach = wanted * ppm * 1e-6
        while low < end and peaks.mz[low] < wanted - reach:
            low += 1
        expected = peaks.height[light] * wanted * charge / MASS_OF_EQUAL_ISOTOPES
        best = least_cosine
        for heavy in range(low, end):
            if peaks.mz[heavy] > wanted + reach:
                break
            step = peaks.apex_scan[light] - peaks.first_scan[heavy]
            if not 0 <= step < peaks.point_offsets[heavy + 1] - peaks.point_offsets[heavy]:
                continue
            if not 0.1 * expected < peaks.height[heavy] < 2.5 * expected:
                continue
            if len(peaks.mobility) and (
                abs(peaks.mobility[heavy] - peaks.mobility[light]) > mobility_tolerance
            ):
                continue
            cosine = profile_cosine(
                light, heavy, peaks.first_scan, peaks.point_offsets, peaks.intensity
            )
            if cosine >= best:
                best, following[light - first] = cosine, heavy - first


def _chains(following: np.ndarray) -> np.ndarray:
    """(pattern, isotope), padded with -1, for each peak that has a next isotope and no previous.

    The last element of `following` is -1, so that padding leads to padding.
    """
    starts = following >= 0
    starts[following] = False
    columns = [np.flatnonzero(starts)]
    while len(columns) < _MOST_ISOTOPES:
        columns.append(following[columns[-1]])
    return np.stack(columns, axis=1)


def _precursors(
    peaks: Peaks, window: int, pairs: np.ndarray, charge: int, tier: np.ndarray
) -> Precursors:
    peak = pairs[:, 0]
    return Precursors(
        peak,
        pairs[:, 1],
        np.full(len(peak), window),
        peaks.mz[peak].astype(np.float64),
        np.full(len(peak), charge),
        tier,
        peaks.scan_seconds[peaks.apex_scan[peak]],
        peaks.height[peak],
        peaks.mobility[peak] if peaks.has_mobility else np.full(len(peak), np.nan),
    )


def _wanted(
    found: Precursors, peaks: Peaks, window: int, settings: PseudoSpectraSettings
) -> np.ndarray:
    is_ms1 = peaks.window_fields[window, 0] == 1
    factor = settings.ms1_signal_to_noise if is_ms1 else settings.ms2_signal_to_noise
    mass, minutes = found.mass, found.seconds / 60
    wanted = found.intensity >= factor * least_intensity(peaks, window, settings)
    wanted &= (settings.min_precursor_mass <= mass) & (mass <= settings.max_precursor_mass)
    wanted &= (settings.start_minutes <= minutes) & (minutes <= settings.end_minutes)
    if settings.mass_defect_filter:
        defect = mass - _PEPTIDE_MASS_STEP * np.round(mass / _PEPTIDE_MASS_STEP)
        wanted &= np.abs(defect) <= 0.04 + 7e-5 * mass + settings.mass_defect_offset
    return wanted
