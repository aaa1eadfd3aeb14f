"""From a run to its pseudo-spectra."""

from __future__ import annotations

import numpy as np

from maxdia_py.chemistry.masses import PROTON
from maxdia_py.library.ragged import offsets_of, select
from maxdia_py.parallel import thread_map
from maxdia_py.peaks.detection import ISOTOPE_SPREADS, detect_peaks
from maxdia_py.peaks.model import Peaks
from maxdia_py.peaks.scatter import measure_scatter
from maxdia_py.pseudo_spectra.grouping import Pairs, group_fragments
from maxdia_py.pseudo_spectra.model import Precursors, PseudoSpectra, join_precursors
from maxdia_py.pseudo_spectra.precursors import find_precursors
from maxdia_py.pseudo_spectra.settings import PseudoSpectraSettings
from maxdia_py.runs.model import Run

_KEY_STEP = 1e6  # above any m/z, so that one sorted key orders by precursor and then by m/z


def extract(run: Run, settings: PseudoSpectraSettings, threads: int) -> PseudoSpectra:
    """One spectrum for each precursor with enough fragments, in order of time."""
    peaks, ppm = detect_peaks(run, settings, threads), _tolerances(run, settings)
    windows = peaks.windows
    found = thread_map(
        lambda window: find_precursors(peaks, window, ppm[windows[window].ms_level], settings),
        range(len(windows)),
        threads,
    )
    precursors = join_precursors(found)
    home = _home_windows(peaks, precursors)
    parts = thread_map(
        lambda window: _window_spectra(
            peaks, window, precursors.take(home == window), ppm[2], settings
        ),
        [index for index, window in enumerate(windows) if window.ms_level == 2],
        threads,
    )
    return _in_order_of_time(parts, settings.min_fragments)


def boost_complementary(pairs: Pairs, mz: np.ndarray, mass: np.ndarray, ppm: float) -> Pairs:
    """Two fragments that add up to their precursor share the higher intensity and correlation.

    The pairs are sorted by precursor and then by `mz`; `mass` is that of each pair's precursor.
    """
    if len(mz) == 0:
        return pairs
    key = pairs.precursor * _KEY_STEP + mz
    wanted = pairs.precursor * _KEY_STEP + (mass + 2 * PROTON - mz)
    partner = np.searchsorted((key[1:] + key[:-1]) / 2, wanted)
    partner = np.where(
        np.abs(key[partner] - wanted) <= ppm * 1e-6 * mass, partner, np.arange(len(mz))
    )
    return pairs._replace(
        correlation=np.maximum(pairs.correlation, pairs.correlation[partner]),
        intensity=np.maximum(pairs.intensity, pairs.intensity[partner]),
    )


def _tolerances(run: Run, settings: PseudoSpectraSettings) -> dict[int, float]:
    """In ppm by MS level: what the engine allows between isotopes, up to the settings' limits."""
    tolerances = {}
    for level, margin, limit in (
        (1, settings.precursor_isotope_ppm, settings.ms1_ppm),
        (2, settings.fragment_isotope_ppm, settings.ms2_ppm),
    ):
        scatter = measure_scatter([s for s in run.windows if s.window.ms_level == level])
        tolerances[level] = min(margin + ISOTOPE_SPREADS * scatter.ppm, limit)
    return tolerances


def _home_windows(peaks: Peaks, precursors: Precursors) -> np.ndarray:
    """The MS2 window that holds each precursor furthest from its edges, or -1 if none holds it."""
    home, best = np.full(len(precursors.mz), -1), np.full(len(precursors.mz), -np.inf)
    windows = peaks.windows
    voltage = np.array([window.voltage for window in windows])[precursors.window]
    for index, window in enumerate(windows):
        margin = np.minimum(precursors.mz - window.mz_low, window.mz_high - precursors.mz)
        outside = (precursors.mobility < window.mobility_low) | (
            precursors.mobility > window.mobility_high
        )
        times = peaks.seconds_of(index)
        slack = np.ptp(times) / max(len(times) - 1, 1)
        outside |= (precursors.seconds < times[0] - slack) | (
            precursors.seconds > times[-1] + slack
        )
        better = (margin >= 0) & (margin > best) & ~outside & (voltage == window.voltage)
        if window.ms_level == 2:
            home[better], best[better] = index, margin[better]
    # Overlapping windows each show the same unfragmented precursor; its home speaks for them.
    return np.where((precursors.tier == 3) & (home != precursors.window), -1, home)


def _window_spectra(
    peaks: Peaks, window: int, precursors: Precursors, ppm: float, settings: PseudoSpectraSettings
) -> PseudoSpectra:
    pairs = group_fragments(peaks, window, precursors, settings)
    pairs = pairs.take(np.lexsort((pairs.peak, pairs.precursor)))  # peaks are in order of m/z
    mz = peaks.mz[pairs.peak].astype(np.float64)
    if settings.boost_complementary:
        pairs = boost_complementary(pairs, mz, precursors.mass[pairs.precursor], ppm)
    weight = pairs.correlation**2 if settings.adjust_intensity else 1
    return PseudoSpectra(
        precursors,
        offsets_of(np.bincount(pairs.precursor, minlength=len(precursors.mz))),
        peaks.mz[pairs.peak],
        pairs.intensity * weight,
    )


def _in_order_of_time(parts: list[PseudoSpectra], min_fragments: int) -> PseudoSpectra:
    precursors = join_precursors([part.precursors for part in parts])
    counts = np.concatenate([np.diff(part.offsets) for part in parts])
    order = np.lexsort((precursors.tier, precursors.charge, precursors.mz, precursors.seconds))
    order = order[counts[order] >= min_fragments]
    offsets, fragments = select(offsets_of(counts), order)
    return PseudoSpectra(
        precursors.take(order),
        offsets,
        np.concatenate([part.mz for part in parts])[fragments],
        np.concatenate([part.intensity for part in parts])[fragments],
    )
