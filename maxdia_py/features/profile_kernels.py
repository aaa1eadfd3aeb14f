"""Kernels that compare the traces of a match with an elution peak, and with one another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.kernel import kernel
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.extraction import Traces
from maxdia_py.matching.lanes import Axes
from maxdia_py.matching.lookup import count_points, shifted_mz, specificity
from maxdia_py.matching.surroundings import Surroundings, scans_of_lane, used_columns, windows_at
from maxdia_py.peaks.elution import centred_profile
from maxdia_py.peaks.model import Peaks
from maxdia_py.quick_math import quick_exp

TINY = np.float32(1e-12)
NEAR_SIGMAS, FAR_SIGMAS = 2.0, 40.0


class Ions(NamedTuple):
    """Arrays (ion, match). The measures are 0 for an ion without a peak."""

    peak: np.ndarray  # -1 for none
    ppm: np.ndarray
    mass_deviation: np.ndarray  # the mass error in spreads
    apex_fraction: np.ndarray
    taken_fraction: np.ndarray
    specificity: np.ndarray
    amplitude: np.ndarray  # height of the fitted elution peak, in detection floors
    shape: np.ndarray  # cosine with that peak
    coelution: np.ndarray  # correlation with the other fragments
    scans: np.ndarray  # with a signal, near the apex


class Profile(NamedTuple):
    """Arrays over matches, from the common profile of their fragments."""

    seconds: np.ndarray
    sigma: np.ndarray
    scan: np.ndarray  # the MS2 scan nearest to the apex
    scans: np.ndarray  # how many lie near the apex
    coverage: np.ndarray  # the share of the elution peak that lies within the run
    isotope_coelution: np.ndarray  # of the first two isotopes in MS1


class Level(NamedTuple):
    """The ions of the matches at one MS level, and scratch for the match in hand."""

    axes: Axes
    around: Surroundings
    mz: np.ndarray  # float32 (match, ion)
    traces: Traces
    ions: Ions
    offsets: np.ndarray  # scratch a column: sigmas from the match to the scan
    bell: np.ndarray  # the elution peak there
    focus: np.ndarray  # the weight of the scan, which is near 1 over the whole peak
    common: np.ndarray  # the profile that the ions are compared with
    weight: np.ndarray  # scratch an ion: its part in that profile
    squares: np.ndarray  # the focused sum of its squares


@kernel
def rate_peaks(peaks: Peaks, limits: Constraints, level: Level) -> None:
    """Fill in the mass deviation and the specificity of the ions."""
    axes, masses, ions = level.axes, limits.masses, level.ions
    for match in range(len(level.mz)):
        windows = axes.windows[windows_at(axes, level.around, match)]
        scans = scans_of_lane(axes, level.around, match)
        for ion in range(level.mz.shape[1]):
            peak = level.traces.peak[match, ion]
            if peak < 0:
                continue
            mz = shifted_mz(masses, axes.row, level.mz[match, ion])
            points, _, longest = count_points(peaks, masses, axes.row, windows, mz, 0.0, 0.0)
            worth = specificity(peaks, limits, axes.row, mz, points, longest, scans)
            deviation = level.traces.ppm[match, ion] / masses.spread[axes.row, peaks.level[peak]]
            ions.specificity[ion, match], ions.mass_deviation[ion, match] = worth, deviation


@kernel
def compare_traces(
    peaks: Peaks, sigma: float, library: np.ndarray, ms2: Level, ms1: Level, profile: Profile
) -> None:
    """Fill in the rest. `library` has the fragments' intensities, and `coverage` is in scans."""
    for match in range(len(library)):
        ions, seconds = ms2.ions, ms2.around.seconds[match]
        for ion in range(library.shape[1]):
            trust = ions.specificity[ion, match] * (0.3 + np.sqrt(library[match, ion]))
            fit = ms2.traces.apex_fraction[match, ion] / (
                1 + ions.mass_deviation[ion, match] ** 2 / 4
            )
            ms2.weight[ion] = trust * fit
        _set_offsets(peaks, ms2, match, seconds, sigma)
        seconds += sigma * _apex_shift(ms2, match)
        for level in (ms2, ms1):
            _set_offsets(peaks, level, match, seconds, sigma)
            _compare_with_peak(peaks, level, match)
        for ion in range(library.shape[1]):
            ms2.weight[ion] *= ions.shape[ion, match] ** 2 / (np.sqrt(ms2.squares[ion]) + TINY)
        _mix(ms2, match)
        profile.seconds[match] = seconds
        _describe_common(ms2, match, sigma, profile)

        first = ms1.traces.intensity[match, 0, used_columns(ms1.around, match)]
        for column in range(len(first)):
            ms1.common[column] = first[column]
        _correlate(ms1, match, 1, 2)
        profile.isotope_coelution[match] = ms1.ions.coelution[1, match]
        _resample(ms2, ms1, match)
        for level in (ms2, ms1):
            _correlate(level, match, 0, len(level.weight))


@kernel
def _columns(level: Level, match: int) -> int:
    return level.around.scan.shape[1] - 2 * level.around.margin[match]


@kernel
def _set_offsets(peaks: Peaks, level: Level, match: int, seconds: float, sigma: float) -> None:
    """Scans beyond the run lie far to their own side."""
    scans = level.around.scan[match, used_columns(level.around, match)]
    for column in range(len(scans)):
        offset = (peaks.scan_seconds[scans[column]] - seconds) / sigma
        beyond = FAR_SIGMAS if column >= len(scans) // 2 else -FAR_SIGMAS
        level.offsets[column] = (
            min(max(offset, -FAR_SIGMAS), FAR_SIGMAS) if scans[column] >= 0 else beyond
        )


@kernel
def _mix(level: Level, match: int) -> None:
    """Make the common profile from the ions' weights."""
    used = used_columns(level.around, match)
    level.common[:] = 0
    for ion in range(len(level.weight)):
        trace, weight = level.traces.intensity[match, ion, used], level.weight[ion]
        for column in range(len(trace) if weight > 0 else 0):
            level.common[column] += weight * trace[column]


@kernel
def _apex_shift(level: Level, match: int) -> float:
    """The centre, in sigmas from the match, of the weighted ions at equal height."""
    used, nearness = used_columns(level.around, match), level.bell
    for column in range(_columns(level, match)):
        nearness[column] = quick_exp(np.float32(-0.25 * min(level.offsets[column] ** 2, 100.0)))
    moment = total = 0.0
    for ion in range(len(level.weight)):
        if level.weight[ion] > 0:
            trace, own_moment, own = level.traces.intensity[match, ion, used], 0.0, float(TINY)
            for column in range(len(trace)):
                own += trace[column] * nearness[column]
                own_moment += trace[column] * nearness[column] * level.offsets[column]
            moment += level.weight[ion] * own_moment / own
            total += level.weight[ion] * (own - TINY) / own
    return float(moment / (total + TINY))


@kernel
def _compare_with_peak(peaks: Peaks, level: Level, match: int) -> None:
    """Fill in the ions' amplitude, shape and scans."""
    ions, used, bell_squares = level.ions, used_columns(level.around, match), 0.0
    for column in range(_columns(level, match)):
        square = min(level.offsets[column] ** 2, 36.0)
        level.bell[column] = centred_profile(np.float32(level.offsets[column]))
        level.focus[column] = quick_exp(np.float32(square * square * (-1 / 90)))
        bell_squares += level.bell[column] ** 2
    floor = peaks.scan_floor[level.around.scan[match, level.around.scan.shape[1] // 2]]
    for ion in range(len(level.weight)):
        level.squares[ion] = 0
        if level.traces.peak[match, ion] < 0:
            continue
        trace, squares, product, scans = level.traces.intensity[match, ion, used], 0.0, 0.0, 0
        for column in range(len(trace)):
            squares += trace[column] * level.focus[column] * trace[column]
            product += trace[column] * level.bell[column]
            scans += (trace[column] > 0) & (abs(level.offsets[column]) < NEAR_SIGMAS)
        level.squares[ion], ions.scans[ion, match] = squares, scans
        ions.amplitude[ion, match] = product / (max(bell_squares, 0.3) * floor)
        ions.shape[ion, match] = min(product / (np.sqrt(squares * bell_squares) + TINY), 1.0)


@kernel
def _describe_common(level: Level, match: int, sigma: float, profile: Profile) -> None:
    moment, total, coverage, scans, nearest = 0.0, 0.0, 0.0, 0, 0
    for column in range(_columns(level, match)):
        offset, weight = level.offsets[column], level.common[column] * level.focus[column]
        moment, total = moment + weight * offset**2, total + weight
        coverage, scans = coverage + level.bell[column], scans + (abs(offset) < NEAR_SIGMAS)
        nearest = column if abs(offset) < abs(level.offsets[nearest]) else nearest
    profile.sigma[match] = sigma * np.sqrt(moment / (total + TINY))
    profile.scan[match] = level.around.scan[match, level.around.margin[match] + nearest]
    profile.scans[match], profile.coverage[match] = scans, coverage


@kernel
def _resample(known: Level, wanted: Level, match: int) -> None:
    """The common profile at the scans of another level, by linear interpolation."""
    after, last = 1, _columns(known, match) - 1
    for column in range(_columns(wanted, match)):
        offset = wanted.offsets[column]
        while after < last and known.offsets[after] < offset:
            after += 1
        low, high = known.offsets[after - 1], known.offsets[after]
        share = min(max((offset - low) / (high - low + TINY), 0.0), 1.0)
        wanted.common[column] = (1 - share) * known.common[after - 1] + share * known.common[after]


@kernel
def _correlate(level: Level, match: int, first_ion: int, end_ion: int) -> None:
    """Pearson's r of each trace with the common profile, less its own part in that."""
    used, total, mean, whole = used_columns(level.around, match), float(TINY), 0.0, 0.0
    for column in range(_columns(level, match)):
        total, mean = total + level.focus[column], mean + level.common[column] * level.focus[column]
    mean /= total
    for column in range(_columns(level, match)):
        whole += (level.common[column] - mean) ** 2 * level.focus[column]
    for ion in range(first_ion, end_ion):
        if level.squares[ion] == 0:
            continue
        trace, covariance, own_sum = level.traces.intensity[match, ion, used], 0.0, 0.0
        for column in range(len(trace)):
            own_sum += trace[column] * level.focus[column]
            covariance += trace[column] * level.focus[column] * (level.common[column] - mean)
        own_part, variance = level.weight[ion], max(level.squares[ion] - own_sum**2 / total, 0.0)
        rest = max(whole - own_part * (2 * covariance - own_part * variance), 1e-3 * whole)
        r = (covariance - own_part * variance) / (np.sqrt(variance * rest) + TINY)
        level.ions.coelution[ion, match] = min(max(r, -1.0), 1.0)
