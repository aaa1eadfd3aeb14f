"""Anchors: the confident matches of a round, and what their peaks say about the run."""

from __future__ import annotations

import numpy as np

from maxdia_py.calibration.mass_course import IonErrors
from maxdia_py.calibration.masses import MassErrors
from maxdia_py.fdr.error_rates import compete, q_values
from maxdia_py.library import ragged
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.extraction import extract
from maxdia_py.matching.lanes import MS_LEVEL
from maxdia_py.matching.matches import Matches
from maxdia_py.matching.search import Matcher
from maxdia_py.matching.surroundings import surround
from maxdia_py.peaks.model import Peaks
from maxdia_py.quick_math import stable_order

ANCHOR_Q_VALUE = 0.05
MOST_ANCHORS = 4000
LEAST_APEX_FRACTION = 0.5
USUAL_PEAK_SIGMA = 3.0


def choose_anchors(matches: Matches, matcher: Matcher) -> Matches:
    """The confident winners. Decoys stay among them, so that no fit can favour targets."""
    pairs = matcher.queries.precursor[matches.entry]
    winners = np.sort(compete(matches.evidence, pairs, matches.is_decoy))
    q = q_values(matches.evidence[winners], matches.is_decoy[winners])
    return matches.take(winners[q <= ANCHOR_Q_VALUE])


def anchor_peaks(
    anchors: Matches, matcher: Matcher, limits: Constraints, ms_level: int
) -> tuple[np.ndarray, np.ndarray]:
    """The peak (anchor, ion) of each ion, -1 if none is near its apex, and the ion's m/z."""
    queries = matcher.queries
    ion_mz = (
        queries.fragment_mz[anchors.query] if ms_level == 2 else queries.mz[anchors.entry, None]
    )
    axes = matcher.lanes.of_level(ms_level)
    around = surround(matcher.peaks, axes, anchors.places, limits.peak_sigma, limits.peak_sigma)
    traces = extract(matcher.peaks, axes, limits, around, ion_mz)
    return np.where(traces.apex_fraction >= LEAST_APEX_FRACTION, traces.peak, -1), ion_mz


def _some(anchors: Matches) -> Matches:
    return anchors.take(slice(None, None, len(anchors.query) // MOST_ANCHORS + 1))


def ion_errors(anchors: Matches, matcher: Matcher, limits: Constraints, ms_level: int) -> IonErrors:
    found, ion_mz = anchor_peaks(_some(anchors), matcher, limits, ms_level)
    peaks, seen = matcher.peaks, found >= 0
    ppm, seconds = np.full((2, *found.shape), np.nan)
    ppm[seen] = (peaks.mz[found[seen]] / ion_mz[seen].astype(float) - 1) * 1e6
    seconds[seen] = peaks.scan_seconds[peaks.apex_scan[found[seen]]]
    return IonErrors(ppm, seconds)


def mass_errors(
    anchors: Matches, matcher: Matcher, limits: Constraints, ms_level: int
) -> MassErrors:
    anchors = _some(anchors)
    found, ion_mz = anchor_peaks(anchors, matcher, limits, ms_level)
    peaks, peak, mz = matcher.peaks, found[found >= 0], ion_mz[found >= 0].astype(float)
    return MassErrors(
        ppm=(peaks.mz[peak] / mz - 1) * 1e6,
        mz=mz,
        seconds=peaks.scan_seconds[peaks.apex_scan[peak]],
        level=peaks.level[peak].astype(float),
        mobility=peaks.mobility[peak] if peaks.has_mobility else np.full(len(peak), np.nan),
    )


def peak_sigma(peaks: Peaks, chosen: np.ndarray) -> float:
    """The median width of some peaks, as the sigma of a Gaussian of equal height and area."""
    if len(chosen) == 0:
        return USUAL_PEAK_SIGMA
    starts = peaks.point_offsets[chosen]
    spans = peaks.point_offsets[chosen + 1] - starts
    area = np.add.reduceat(peaks.intensity[ragged.ranges(starts, spans)], np.cumsum(spans) - spans)
    windows, window_of = np.unique(peaks.window_of(peaks.apex_scan[chosen]), return_inverse=True)
    steps = [np.diff(peaks.seconds_of(window)) for window in windows]
    interval = np.array([np.median(step) if len(step) else USUAL_PEAK_SIGMA for step in steps])
    return float(np.median(area / peaks.height[chosen] * interval[window_of]) / np.sqrt(2 * np.pi))


def tallest_fragment_peaks(peaks: Peaks) -> np.ndarray:
    """Those that stand for the width of a peak before anything is matched."""
    first = peaks.peaks_of(int(np.argmax(peaks.window_fields[:, MS_LEVEL] == 2))).start
    step = (len(peaks.mz) - first) // 200_000 + 1
    height = peaks.height[first::step]
    return first + step * stable_order(-height)[: len(height) // 50 + 1]


def peak_shape(anchors: Matches, matcher: Matcher, limits: Constraints) -> tuple[float, float]:
    """The elution sigma of the anchors' tallest fragments, and the mobility scatter of all."""
    peaks, (found, _) = matcher.peaks, anchor_peaks(anchors, matcher, limits, 2)
    found = found[(found >= 0).sum(axis=1) >= 3]
    if len(found) == 0:
        return limits.peak_sigma, limits.mobility_scatter
    column = np.where(found >= 0, peaks.height[found], 0).argmax(axis=1)
    tallest = found[np.arange(len(found)), column]
    scatter = limits.mobility_scatter
    if peaks.has_mobility:
        others = (found >= 0) & (found != tallest[:, None])
        distances = np.abs(peaks.mobility[found] - peaks.mobility[tallest, None])[others]
        if len(distances):
            scatter = max(float(np.quantile(distances, 0.85)), 0.003)
    return peak_sigma(peaks, tallest), scatter
