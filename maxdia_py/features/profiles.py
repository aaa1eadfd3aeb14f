"""What the chromatograms of a match say about each of its ions."""

from __future__ import annotations

import numpy as np

from maxdia_py.features.profile_kernels import Ions, Level, Profile, compare_traces, rate_peaks
from maxdia_py.matching.claims import Claims
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.extraction import extract, isotope_mz
from maxdia_py.matching.lanes import Axes
from maxdia_py.matching.matches import Matches
from maxdia_py.matching.search import Matcher
from maxdia_py.matching.surroundings import surround
from maxdia_py.peaks.elution import elution_area

TRACE_SIGMAS = 3.0
ISOTOPES = np.array([0, 1, 2, -1])
"""The MS1 ions that are traced. The one below shows whether the match sits on another's isotope."""


def measure(
    matcher: Matcher, limits: Constraints, claims: Claims, matches: Matches
) -> tuple[Profile, Ions, Ions]:
    """The profile, the fragments and the MS1 isotopes."""
    peaks, queries, lanes = matcher.peaks, matcher.queries, matcher.lanes
    entry, sigma = matches.entry, limits.peak_sigma
    own_claims = Claims(queries.form[entry], matches.evidence)

    def level(axes: Axes, mz: np.ndarray) -> Level:
        around = surround(peaks, axes, matches.places, TRACE_SIGMAS * sigma, sigma)
        traces = extract(peaks, axes, limits, around, mz, (claims, own_claims))
        peak, ppm, apex, taken = (column.T.copy() for column in traces[1:])
        deviation, *measures = np.zeros((6, *peak.shape), np.float32)
        ions = Ions(peak, ppm, deviation, apex, taken, *measures)
        scratch = *np.zeros((4, around.scan.shape[1])), *np.zeros((2, len(peak)))
        made = Level(axes, around, mz.astype(np.float32), traces, ions, *scratch)
        rate_peaks(peaks, limits, made)
        return made

    ms1 = level(lanes.ms1, isotope_mz(queries.mz[entry], queries.charge[entry], ISOTOPES))
    ms2 = level(lanes.ms2, queries.fragment_mz[matches.query])
    kinds = ("f8", "f4", "i4", "i4", "f4", "f4")
    profile = Profile(*(np.zeros(len(entry), kind) for kind in kinds))
    compare_traces(peaks, sigma, queries.fragment_intensity[matches.query], ms2, ms1, profile)
    profile.coverage[:] *= lanes.ms2.interval[matches.lane] / elution_area(sigma, 1.0)
    return profile, ms2.ions, ms1.ions
