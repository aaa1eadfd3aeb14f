"""Everything known about a block of matches, in the terms that the features are written in."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.isotopes import isotope_envelope
from maxdia_py.features.likelihoods import Likelihoods
from maxdia_py.features.profile_kernels import TINY, Ions, Profile
from maxdia_py.features.profiles import measure
from maxdia_py.matching.claims import Claims
from maxdia_py.matching.constraints import Constraints, Expected
from maxdia_py.matching.matches import Matches
from maxdia_py.matching.queries import Queries
from maxdia_py.matching.search import Matcher
from maxdia_py.peaks.model import Peaks

FOUND_APEX_FRACTION = 0.2
UNKNOWN_DEVIATION = 2.0
"""In spreads. With no expectation a match is neither rewarded nor ruled out."""


class Hints(NamedTuple):
    """What the other runs saw of each entry, the same for its target and its decoy. float32."""

    confidence: np.ndarray  # -log of the best posterior error elsewhere; 0 if never seen
    form_confidence: np.ndarray  # the same at any charge
    runs: np.ndarray  # share of the consulted runs that agree on it
    log_amplitude: np.ndarray  # expected here, in detection floors; NaN if never seen
    library_seconds: Expected  # from the library alone, which the other runs do not overrule


@dataclass(frozen=True)
class Observation:
    """Arrays over ions have the ion first and the match last."""

    peaks: Peaks
    queries: Queries
    limits: Constraints
    matches: Matches
    profile: Profile
    fragments: Ions
    isotopes: Ions
    likelihoods: Likelihoods
    score_n: int
    hints: Hints | None

    @cached_property
    def entry(self) -> np.ndarray:
        return self.matches.entry

    def of_slots(self, values: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(values.take(self.matches.query, axis=0).T)

    @cached_property
    def library(self) -> np.ndarray:
        return self.of_slots(self.queries.fragment_intensity)

    @cached_property
    def ordinal(self) -> np.ndarray:
        return self.of_slots(self.queries.fragment_ordinal)

    @cached_property
    def length(self) -> np.ndarray:
        return self.queries.length[self.entry]

    @cached_property
    def charge(self) -> np.ndarray:
        return self.queries.charge[self.entry]

    @cached_property
    def window(self) -> np.ndarray:
        return self.peaks.window_of(self.profile.scan)

    @cached_property
    def found(self) -> np.ndarray:
        return self.fragments.apex_fraction >= FOUND_APEX_FRACTION

    @cached_property
    def precursor_found(self) -> np.ndarray:
        return self.isotopes.apex_fraction[0] >= FOUND_APEX_FRACTION

    @cached_property
    def observable(self) -> np.ndarray:
        """Library fragments whose place is not filled by the peak of a better match."""
        return (self.library > 0) & (self.found | (self.fragments.taken_fraction < 0.1))

    def has_isotope(self, marks: np.ndarray) -> np.ndarray:
        """Whether each found fragment carries one of the peaks' isotope marks at its charge."""
        bit = np.maximum(self.of_slots(self.queries.fragment_charge), 1) - 1
        return self.found & (marks.take(self.fragments.peak) >> bit & 1).astype(bool)

    def precursor_has_isotope(self, marks: np.ndarray) -> np.ndarray:
        bit = (self.charge - 1).astype(np.uint8)
        return self.precursor_found & (marks[self.isotopes.peak[0]] >> bit & 1).astype(bool)

    @cached_property
    def mass_fit(self) -> np.ndarray:
        return self.found * mass_fit(self.fragments.mass_deviation)

    @cached_property
    def quality(self) -> np.ndarray:
        """0 to 1: how well a fragment has the right mass and the common elution."""
        together = np.maximum(self.fragments.coelution, 0)
        return self.mass_fit * self.fragments.shape * (self.fragments.shape + together) / 2

    @cached_property
    def importance(self) -> np.ndarray:
        return np.sqrt(self.library) * self.observable

    @cached_property
    def log_scale(self) -> np.ndarray:
        """The log factor from the library to the amplitudes, little moved by interference."""
        ratios = np.log((self.fragments.amplitude + 0.3) / (self.library + 0.02))
        weights = self.library * self.observable * (0.2 + self.quality) + TINY
        centre = weighted_mean(ratios, weights)
        for _ in range(2):
            excess = ratios - centre
            centre = weighted_mean(ratios, weights / (1 + excess * excess * (1 + 3 * (excess > 0))))
        return centre

    @cached_property
    def misfit(self) -> np.ndarray:
        """log of each amplitude over what the library predicts, damped near the floor."""
        predicted = np.exp(self.log_scale) * self.library
        return np.log((self.fragments.amplitude + 0.7) / (predicted + 0.7))

    @cached_property
    def support(self) -> np.ndarray:
        """Each fragment's worth: specific, of good quality, and as intense as it should be."""
        return self.fragments.specificity * self.quality / (1 + self.misfit**2)

    @cached_property
    def ranked_support(self) -> np.ndarray:
        return np.sort(self.support, axis=0)[::-1]

    @cached_property
    def isotope_support(self) -> np.ndarray:
        ions = self.isotopes
        elution = ions.shape * (ions.shape + np.maximum(ions.coelution, 0)) / 2
        return ions.specificity * elution * mass_fit(ions.mass_deviation)

    @cached_property
    def envelope(self) -> np.ndarray:
        mass = self.queries.mz[self.entry] * self.charge
        heights = isotope_envelope(mass, 3).T.astype(np.float32)
        return heights / heights[0]

    def deviation(self, expected: Expected, observed: np.ndarray) -> np.ndarray:
        """Signed, in spreads."""
        spreads = (observed - expected.centre[self.entry]) / expected.spread[self.entry]
        return np.where(np.isnan(spreads), UNKNOWN_DEVIATION, spreads)

    @cached_property
    def mobility(self) -> np.ndarray:
        """The mean 1/K0 of the good fragments."""
        if not self.peaks.has_mobility:
            return self.matches.mobility
        offsets = self.peaks.mobility[self.fragments.peak] - self.matches.mobility
        weights = self.quality * np.sqrt(self.fragments.amplitude)
        return self.matches.mobility + weighted_mean(offsets, weights)


def observe(
    matcher: Matcher,
    limits: Constraints,
    claims: Claims,
    matches: Matches,
    likelihoods: Likelihoods,
    score_n: int,
    hints: Hints | None = None,
) -> Observation:
    peaks, queries = matcher.peaks, matcher.queries
    measured = measure(matcher, limits, claims, matches)
    return Observation(peaks, queries, limits, matches, *measured, likelihoods, score_n, hints)


def weighted_mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (values * weights).sum(axis=0) / (weights.sum(axis=0) + TINY)


def mass_fit(deviation: np.ndarray) -> np.ndarray:
    """1 at no mass error, and falling slowly, since merged centroids give errors heavy tails."""
    return 1 / (1 + deviation * deviation / 5)


def cosine(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a * b).sum(axis=0) / (np.sqrt((a * a).sum(axis=0) * (b * b).sum(axis=0)) + TINY)


def correlation(a: np.ndarray, b: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Pearson's r over the ions that count."""
    return cosine((a - weighted_mean(a, counts)) * counts, (b - weighted_mean(b, counts)) * counts)


def heavy_tailed(deviation: np.ndarray) -> np.ndarray:
    """A cost that grows as a square near 0 and as a logarithm far from it."""
    return np.log1p(deviation * deviation / 3)
