"""What the chromatograms of a match say about each of its ions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.matching.claims import Claims
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.extraction import Spots, Traces, extract, isotope_mz
from maxdia_py.matching.lanes import Lane
from maxdia_py.matching.matches import Matches
from maxdia_py.matching.queries import Queries
from maxdia_py.peaks.elution import elution_area, elution_profile
from maxdia_py.peaks.model import Peaks

TRACE_SIGMAS = 3.0
ISOTOPES = np.array([0, 1, 2, -1])
"""The MS1 ions that are traced. The one below shows whether the match sits on another's isotope."""
TINY = np.float32(1e-12)


class Ions(NamedTuple):
    """Arrays (ion, match)."""

    peak: np.ndarray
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


def measure(
    peaks: Peaks,
    lane: Lane,
    queries: Queries,
    limits: Constraints,
    claims: Claims,
    matches: Matches,
) -> tuple[Profile, Ions, Ions]:
    """The profile, the fragments and the MS1 isotopes of matches that lie in one lane."""
    entry, sigma = matches.entry, limits.peak_sigma
    spots = Spots(matches.seconds, matches.mobility, queries.form[entry], matches.evidence)
    precursor_mz = isotope_mz(queries.mz[entry], queries.charge[entry], ISOTOPES)
    ms1, ms2 = (
        extract(peaks, axis, limits, mz, spots, TRACE_SIGMAS * sigma, claims)
        for axis, mz in ((lane.ms1, precursor_mz), (lane.ms2, queries.fragment_mz[matches.query]))
    )
    ms1_deviation, ms2_deviation = (
        traces.ppm / limits.masses.spread[row][peaks.level[traces.peak]]
        for row, traces in enumerate((ms1, ms2))
    )
    trust = ms2.specificity * (0.3 + np.sqrt(queries.fragment_intensity[matches.query]))
    trust *= ms2.apex_fraction / (1 + ms2_deviation**2 / 4)

    offsets = _offsets(peaks, ms2, matches.seconds, sigma)
    shift = _apex_shift(ms2.intensity, offsets, trust)
    seconds = matches.seconds + shift * sigma
    offsets -= shift[:, None]
    fragments = _Comparison(ms2.intensity, offsets)
    contribution = trust * fragments.shape**2 / fragments.norm
    common = np.einsum("ni,nic->nc", contribution, ms2.intensity)

    ms1_offsets = _offsets(peaks, ms1, seconds, sigma)
    isotopes = _Comparison(ms1.intensity, ms1_offsets)
    weight = common * fragments.focus
    profile = Profile(
        seconds=seconds,
        sigma=sigma * np.sqrt((weight * offsets**2).sum(axis=1) / (weight.sum(axis=1) + TINY)),
        scan=ms2.scan[np.arange(len(entry)), np.abs(offsets).argmin(axis=1)],
        scans=(np.abs(offsets) < 2).sum(axis=1),
        coverage=fragments.bell.sum(axis=1) * (lane.ms2.interval / float(elution_area(sigma, 1.0))),
        isotope_coelution=isotopes.correlation(ms1.intensity[:, 0])[:, 1],
    )
    ms1_coelution = isotopes.correlation(_resample(common, offsets, ms1_offsets))
    return (
        profile,
        _ions(peaks, ms2, ms2_deviation, fragments, fragments.correlation(common, contribution)),
        _ions(peaks, ms1, ms1_deviation, isotopes, ms1_coelution),
    )


def centred_profile(sigmas: np.ndarray) -> np.ndarray:
    """A match's time is the centre of its peak, not the apex, so the profile has no tailing."""
    return elution_profile(sigmas, tailing=1.0)


class _Comparison:
    """Traces (match, ion, scan) beside an elution peak, at scans `offsets` sigmas from its apex."""

    def __init__(self, intensity: np.ndarray, offsets: np.ndarray) -> None:
        self.intensity = intensity
        squares = np.minimum(offsets * offsets, np.float32(36))
        self.is_near = squares < 4
        self.bell = centred_profile(offsets)
        self.focus = np.exp(np.float32(-1 / 90) * squares * squares)
        self.squares = np.einsum("nic,nic,nc->ni", intensity, intensity, self.focus)
        self.norm = np.sqrt(self.squares) + TINY
        bell_squares = (self.bell * self.bell).sum(axis=1, keepdims=True)
        product = self.weighted_sum(self.bell)
        self.amplitude = product / np.maximum(bell_squares, np.float32(0.3))
        self.shape = np.minimum(product / (self.norm * np.sqrt(bell_squares) + TINY), 1)

    def weighted_sum(self, weights: np.ndarray) -> np.ndarray:
        return np.einsum("nic,nc->ni", self.intensity, weights)

    def correlation(self, reference: np.ndarray, own_part: np.ndarray | float = 0.0) -> np.ndarray:
        """Pearson's r of each trace with `reference` less `own_part` times that trace."""
        total = self.focus.sum(axis=1, keepdims=True) + TINY
        centred = reference - (reference * self.focus).sum(axis=1, keepdims=True) / total
        covariance = self.weighted_sum(centred * self.focus)
        variance = np.maximum(self.squares - self.weighted_sum(self.focus) ** 2 / total, 0)
        whole = (centred * centred * self.focus).sum(axis=1, keepdims=True)
        rest = whole - own_part * (2 * covariance - own_part * variance)
        scale = np.sqrt(variance) * np.sqrt(np.maximum(rest, 1e-3 * whole))
        return ((covariance - own_part * variance) / (scale + TINY)).clip(-1, 1)


def _offsets(peaks: Peaks, traces: Traces, seconds: np.ndarray, sigma: float) -> np.ndarray:
    """Sigmas from each match to its scans. Scans beyond the run lie far to their own side."""
    columns = traces.scan.shape[1]
    beyond = 1e3 * (np.arange(columns) - columns // 2 + 0.25)
    offsets = (peaks.scan_seconds[traces.scan] - seconds[:, None]) / sigma
    return np.where(traces.scan >= 0, offsets, beyond).astype(np.float32)


def _apex_shift(intensity: np.ndarray, offsets: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """The centre, in sigmas from the match, of the trusted fragments at equal height."""
    nearness = np.exp(np.float32(-0.25) * np.minimum(offsets * offsets, np.float32(100)))
    scale = trust / (np.einsum("nic,nc->ni", intensity, nearness) + TINY)
    weight = np.einsum("ni,nic->nc", scale, intensity) * nearness
    return (weight * offsets).sum(axis=1) / (weight.sum(axis=1) + TINY)


def _resample(values: np.ndarray, known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Row by row, linear interpolation from the `known` offsets to the `wanted` ones."""
    if len(values) == 0:
        return np.zeros(wanted.shape, np.float32)
    apart = 100.0 * np.arange(len(values))[:, None]
    x, at = (
        known.clip(-40, 40) + apart,
        wanted.clip(known[:, :1], known[:, -1:]).clip(-40, 40) + apart,
    )
    return np.interp(at, x.ravel(), values.ravel()).astype(np.float32)


def _ions(
    peaks: Peaks,
    traces: Traces,
    deviation: np.ndarray,
    compared: _Comparison,
    coelution: np.ndarray,
) -> Ions:
    floor = peaks.scan_floor[traces.scan[:, traces.scan.shape[1] // 2], None]
    columns = (
        traces.peak,
        traces.ppm,
        deviation,
        traces.apex_fraction,
        traces.taken_fraction,
        traces.specificity,
        compared.amplitude / floor,
        compared.shape,
        coelution,
        np.einsum("nic,nc->ni", np.sign(traces.intensity), compared.is_near.astype(np.float32)),
    )
    return Ions(*(column.T for column in columns))
