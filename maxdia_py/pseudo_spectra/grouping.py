"""Pairing the precursors of one window with the fragments that co-elute with them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.kernel import kernel
from maxdia_py.library.ragged import offsets_of, ranges
from maxdia_py.parallel import chunks
from maxdia_py.peaks.model import Peaks
from maxdia_py.pseudo_spectra.model import Precursors
from maxdia_py.pseudo_spectra.precursors import MOBILITY_TOLERANCE, least_intensity
from maxdia_py.pseudo_spectra.settings import PseudoSpectraSettings

_PRECURSORS_AT_ONCE = 64
_PAIRS_BEFORE_PRUNING = 4_000_000


class Pairs(NamedTuple):
    precursor: np.ndarray  # row of the window's precursors
    peak: np.ndarray
    correlation: np.ndarray
    intensity: np.ndarray  # the fragment's highest while the precursor elutes

    def take(self, rows: np.ndarray) -> Pairs:
        return Pairs(*(column[rows] for column in self))


class Profiles(NamedTuple):
    """Precursor i over the scans of an MS2 window from first_scan[i] on."""

    first_scan: np.ndarray
    offsets: np.ndarray
    values: np.ndarray


def group_fragments(
    peaks: Peaks, window: int, precursors: Precursors, settings: PseudoSpectraSettings
) -> Pairs:
    """The pairs that pass the thresholds and both ranks."""
    fragments = _fragments_by_apex(peaks, window, settings)
    apexes = peaks.scan_seconds[peaks.apex_scan[fragments]]
    profiles = resample(peaks, window, precursors, settings.max_curve_minutes * 60)
    reach = settings.max_apex_minutes * 60
    last_scan = profiles.first_scan + np.diff(profiles.offsets) - 1
    earliest = np.maximum(precursors.seconds - reach, peaks.scan_seconds[profiles.first_scan])
    latest = np.minimum(precursors.seconds + reach, peaks.scan_seconds[last_scan])
    starts = np.searchsorted(apexes, earliest)
    counts = np.maximum(np.searchsorted(apexes, latest, side="right") - starts, 0)
    parts: list[tuple[Pairs, np.ndarray]] = []
    held = pruned = 0
    for rows in chunks(len(starts), _PRECURSORS_AT_ONCE):
        precursor = np.repeat(np.arange(rows.start, rows.stop), counts[rows])
        peak = fragments[ranges(starts[rows], counts[rows])]
        if peaks.has_mobility:
            near = (
                np.abs(peaks.mobility[peak] - precursors.mobility[precursor]) <= MOBILITY_TOLERANCE
            )
            precursor, peak = precursor[near], peak[near]
        pairs = Pairs(precursor, peak, *np.zeros((2, len(peak)), np.float32))
        correlate(peaks, profiles, float(settings.min_overlap), pairs)
        pairs = pairs.take(pairs.correlation > settings.min_correlation)
        ranks = ranks_within(pairs.precursor, pairs.correlation)
        parts.append((pairs, ranks < settings.fragment_rank))
        held += len(ranks)
        # A wide window pairs nearly everything that elutes together, which would not fit in memory.
        if held > _PAIRS_BEFORE_PRUNING + 2 * pruned:
            parts = [_best_precursors(parts, settings.precursor_rank)]
            held = pruned = len(parts[0][1])
    pairs, is_top_fragment = _best_precursors(parts, settings.precursor_rank)
    return pairs.take(is_top_fragment)


def _best_precursors(parts: list[tuple[Pairs, np.ndarray]], most: int) -> tuple[Pairs, np.ndarray]:
    """Each fragment's best pairs, with the marks that they came with."""
    lists, marks = zip(*parts, strict=True)
    pairs = Pairs(*map(np.concatenate, zip(*lists, strict=True)))
    kept = ranks_within(pairs.peak, pairs.correlation) < most
    return pairs.take(kept), np.concatenate(marks)[kept]


def ranks_within(group: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """0 for the highest correlation of each group, then 1 and so on."""
    order = np.argsort(group - 0.5 * correlation.astype(np.float64), kind="stable")
    starts = np.flatnonzero(np.diff(group[order], prepend=-1))
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.arange(len(order)) - np.repeat(starts, np.diff(starts, append=len(order)))
    return ranks


def resample(peaks: Peaks, window: int, precursors: Precursors, longest_seconds: float) -> Profiles:
    """Each precursor's first two isotopes, summed, at the times of the window's scans.

    A profile reaches one scan past the precursor on each side, so that its flanks count too.
    """
    seconds = peaks.seconds_of(window)
    first = peaks.first_scan[precursors.peak]
    last = (
        first + peaks.point_offsets[precursors.peak + 1] - peaks.point_offsets[precursors.peak] - 1
    )
    own_first, own_end = (peaks.window_scans[precursors.window + side] for side in (0, 1))
    start = peaks.scan_seconds[np.maximum(first - 1, own_first)]
    stop = peaks.scan_seconds[np.minimum(last + 1, own_end - 1)]
    start = np.maximum(start, precursors.seconds - longest_seconds / 2)
    stop = np.minimum(stop, precursors.seconds + longest_seconds / 2)
    low = (np.searchsorted(seconds, start, side="right") - 1).clip(0, len(seconds) - 1)
    high = np.searchsorted(seconds, stop).clip(0, len(seconds) - 1)
    counts = high - low + 1
    owner, times = np.repeat(np.arange(len(low)), counts), seconds[ranges(low, counts)]
    values = np.zeros(len(times))
    for source in np.unique(precursors.window):
        rows = np.flatnonzero(precursors.window[owner] == source)
        own_seconds = peaks.seconds_of(source)
        scan = peaks.window_scans[source] + np.interp(
            times[rows], own_seconds, np.arange(len(own_seconds))
        )
        before = scan.astype(np.int64)
        for isotope in (precursors.peak, precursors.second_peak):
            for at, weight in ((before, 1 - (scan - before)), (before + 1, scan - before)):
                values[rows] += weight * _intensity_at(peaks, isotope[owner[rows]], at)
    return Profiles(low + peaks.window_scans[window], offsets_of(counts), values)


@kernel
def correlate(peaks: Peaks, profiles: Profiles, min_overlap: float, pairs: Pairs) -> None:
    """Fill in each pair's Pearson correlation over the precursor's profile, and its intensity.

    A pair that shares less than `min_overlap` of the shorter one's scans keeps 0.
    """
    for pair in range(len(pairs.peak)):
        precursor, peak = pairs.precursor[pair], pairs.peak[pair]
        start, points = profiles.offsets[precursor], peaks.point_offsets[peak]
        count, length = (
            profiles.offsets[precursor + 1] - start,
            peaks.point_offsets[peak + 1] - points,
        )
        shift = profiles.first_scan[precursor] - peaks.first_scan[peak]
        x_sum = y_sum = xx = yy = xy = top = 0.0
        shared = present = 0
        for step in range(count):
            x = profiles.values[start + step]
            y = (
                np.float64(peaks.intensity[points + step + shift])
                if 0 <= step + shift < length
                else 0.0
            )
            x_sum, y_sum = x_sum + x, y_sum + y
            xx, yy, xy = xx + x * x, yy + y * y, xy + x * y
            if x > 0:
                present += 1
                shared += y > 0
                top = max(top, y)
        spread = (count * xx - x_sum * x_sum) * (count * yy - y_sum * y_sum)
        if spread > 0 and shared > 0 and shared >= min_overlap * min(present, length):
            pairs.correlation[pair] = min((count * xy - x_sum * y_sum) / np.sqrt(spread), 1.0)
            pairs.intensity[pair] = top


def _intensity_at(peaks: Peaks, peak: np.ndarray, scan: np.ndarray) -> np.ndarray:
    start = peaks.point_offsets[peak]
    point = start + scan - peaks.first_scan[peak]
    inside = (point >= start) & (point < peaks.point_offsets[peak + 1])
    return np.where(inside, peaks.intensity[np.where(inside, point, start)], 0.0)


def _fragments_by_apex(peaks: Peaks, window: int, settings: PseudoSpectraSettings) -> np.ndarray:
    span = peaks.peaks_of(window)
    wanted = peaks.mz[span] >= settings.min_fragment_mz
    wanted &= peaks.height[span] >= least_intensity(peaks, window, settings)
    fragments = span.start + np.flatnonzero(wanted)
    return fragments[np.argsort(peaks.apex_scan[fragments], kind="stable")]
