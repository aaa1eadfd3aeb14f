"""The paper's features: 25 for the match and 5 for each of the top N fragments."""

from __future__ import annotations

import numpy as np

from maxdia_py.chemistry.mobility import ccs_from_mobility
from maxdia_py.features.observation import (
    Observation,
    correlation,
    cosine,
    heavy_tailed,
    weighted_mean,
)
from maxdia_py.features.registry import FeatureGroup
from maxdia_py.matching.lanes import MZ_HIGH, MZ_LOW

of_match, of_fragment = FeatureGroup(), FeatureGroup()

MISSING_MASS_DEVIATION = 3.5
"""Stands for the mass error of an ion that was not found, in spreads."""
FAR_FROM_EDGE = 4.0


@of_match
def score(seen: Observation) -> np.ndarray:
    """Sum of the apex fractions of the precursor and the top N fragments, each peak used once."""
    return seen.isotopes.apex_fraction[0] + seen.fragments.apex_fraction[: seen.score_n].sum(axis=0)


@of_match
def first_score(seen: Observation) -> np.ndarray:
    """The same with the peaks that better matches took."""
    precursor, fragments = (
        np.maximum(ions.apex_fraction, ions.taken_fraction)
        for ions in (seen.isotopes, seen.fragments)
    )
    return precursor[0] + fragments[: seen.score_n].sum(axis=0)


@of_match
def delta_score(seen: Observation) -> np.ndarray:
    """Lead in weighted score over the best other position of the target or its decoy."""
    return seen.matches.evidence - seen.matches.rival_evidence


@of_match
def evidence(seen: Observation) -> np.ndarray:
    """Sum over the ions of specificity times fit of mass, elution and intensity, less RT cost."""
    precursor = seen.isotopes.specificity[0] * seen.precursor_found * seen.isotopes.shape[0] ** 2
    precursor /= 1 + seen.isotopes.mass_deviation[0] ** 2 / 4
    cost = rt_deviation(seen) + ccs_deviation(seen)
    return (seen.support * (0.3 + 0.7 * seen.importance)).sum(axis=0) + precursor - 1.5 * cost


@of_match
def intensity_correlation(seen: Observation) -> np.ndarray:
    """Pearson's r between library and observed fragment intensities."""
    return correlation(seen.fragments.amplitude, seen.library, seen.observable)


@of_match
def root_intensity_correlation(seen: Observation) -> np.ndarray:
    """Cosine between their square roots."""
    return cosine(np.sqrt(seen.fragments.amplitude), seen.importance)


@of_match
def coelution(seen: Observation) -> np.ndarray:
    """Mean correlation of a fragment's profile with the others', by library intensity."""
    return weighted_mean(seen.fragments.coelution, seen.importance)


@of_match
def library_fragments(seen: Observation) -> np.ndarray:
    """Fragments of the library spectrum, before the cut to the most intense."""
    return seen.queries.library_fragments[seen.matches.query]


@of_match
def fragment_overlap(seen: Observation) -> np.ndarray:
    """Residues that the longest found b ion and the longest found y ion both hold."""
    ordinal = (seen.ordinal * seen.found).astype(np.int16)
    return np.maximum(
        ordinal.max(axis=0).clip(0) - ordinal.min(axis=0).clip(None, 0) - seen.length, 0
    )


@of_match
def tag_length(seen: Observation) -> np.ndarray:
    """Longest row of neighbouring bonds whose cleavage was seen."""
    bond = np.where(seen.ordinal < 0, seen.length + seen.ordinal, seen.ordinal).clip(0, 62)
    cleaved = np.bitwise_or.reduce(seen.found.astype(np.int64) << bond, axis=0)
    longest = np.zeros(len(cleaved), np.int8)
    while cleaved.any():
        longest += cleaved > 0
        cleaved &= cleaved >> 1
    return longest


@of_match
def fragment_median_scans(seen: Observation) -> np.ndarray:
    """Median number of scans near the apex that hold one of the top N fragments."""
    return np.sort(seen.fragments.scans[: seen.score_n], axis=0)[seen.score_n // 2]


@of_match
def precursor_apex_fraction(seen: Observation) -> np.ndarray:
    """Intensity of the MS1 peak at the match, over its height."""
    return seen.isotopes.apex_fraction[0]


@of_match
def precursor_found(seen: Observation) -> np.ndarray:
    """Whether there is an MS1 peak."""
    return seen.precursor_found


@of_match
def precursor_has_isotopes(seen: Observation) -> np.ndarray:
    """Whether that peak has an isotope pattern of the right charge."""
    return seen.precursor_has_isotope(seen.peaks.heavier_isotope)


@of_match
def precursor_scans(seen: Observation) -> np.ndarray:
    """MS1 scans near the apex that hold the precursor."""
    return seen.isotopes.scans[0]


@of_match
def precursor_mass_error(seen: Observation) -> np.ndarray:
    """Calibrated mass error of the precursor, in spreads."""
    error = np.abs(seen.isotopes.mass_deviation[0])
    return np.where(seen.precursor_found, error, MISSING_MASS_DEVIATION)


@of_match
def precursor_coelution(seen: Observation) -> np.ndarray:
    """Correlation of the MS1 profile with the fragments'."""
    return seen.isotopes.coelution[0]


@of_match
def distance_to_window_start(seen: Observation) -> np.ndarray:
    """Th from the lower edge of the isolation window, up to 4."""
    low = seen.peaks.window_fields[seen.window, MZ_LOW]
    return np.minimum(seen.queries.mz[seen.entry] - low, FAR_FROM_EDGE)


@of_match
def distance_to_window_end(seen: Observation) -> np.ndarray:
    """Th to its upper edge, up to 4."""
    high = seen.peaks.window_fields[seen.window, MZ_HIGH]
    return np.minimum(high - seen.queries.mz[seen.entry], FAR_FROM_EDGE)


@of_match
def rt_deviation(seen: Observation) -> np.ndarray:
    """log(1 + d² / 3) for a distance of d spreads from the calibrated retention time."""
    return heavy_tailed(seen.deviation(seen.limits.seconds, seen.profile.seconds))


@of_match
def ccs_deviation(seen: Observation) -> np.ndarray:
    """The same for ion mobility."""
    return (
        heavy_tailed(seen.deviation(seen.limits.mobility, seen.mobility)) * seen.peaks.has_mobility
    )


@of_match
def ccs(seen: Observation) -> np.ndarray:
    """Observed collision cross section; 0 without ion mobility."""
    return np.nan_to_num(ccs_from_mobility(seen.mobility, seen.queries.mz[seen.entry], seen.charge))


@of_match
def length(seen: Observation) -> np.ndarray:
    """Residues."""
    return seen.length


@of_match
def charge(seen: Observation) -> np.ndarray:
    """Precursor charge."""
    return seen.charge


@of_match
def missed_cleavages(seen: Observation) -> np.ndarray:
    """K and R before the last residue."""
    return seen.queries.missed_cleavages[seen.entry]


@of_fragment
def apex_fraction(seen: Observation) -> np.ndarray:
    """Intensity of the fragment's peak at the match, over its height."""
    return seen.fragments.apex_fraction


@of_fragment
def found(seen: Observation) -> np.ndarray:
    """Whether there is such a peak."""
    return seen.found


@of_fragment
def has_isotopes(seen: Observation) -> np.ndarray:
    """Whether it has an isotope pattern of the fragment's charge."""
    return seen.has_isotope(seen.peaks.heavier_isotope)


@of_fragment
def mass_error(seen: Observation) -> np.ndarray:
    """Its calibrated mass error, in spreads."""
    return np.where(seen.found, np.abs(seen.fragments.mass_deviation), MISSING_MASS_DEVIATION)


@of_fragment
def profile_correlation(seen: Observation) -> np.ndarray:
    """Correlation of its profile with the other fragments'."""
    return seen.fragments.coelution
