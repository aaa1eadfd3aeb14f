"""Features beyond the paper's. They draw on more fragments, and on the MS1 isotopes."""

from __future__ import annotations

import numpy as np

from maxdia_py.features.observation import Observation, cosine, weighted_mean
from maxdia_py.features.registry import FeatureGroup

feature = FeatureGroup()

LONG_FRAGMENT = 4
"""Residues from which a fragment says something about the sequence."""


@feature
def total_support(seen: Observation) -> np.ndarray:
    """Sum of the fragments' support: specificity times fit of mass, elution and intensity."""
    return np.sqrt(seen.support.sum(axis=0))


@feature
def best_support(seen: Observation) -> np.ndarray:
    """Support of the best fragment."""
    return seen.ranked_support[0]


@feature
def second_support(seen: Observation) -> np.ndarray:
    """Support of the second best."""
    return seen.ranked_support[1]


@feature
def third_support(seen: Observation) -> np.ndarray:
    """Support of the third best."""
    return seen.ranked_support[2]


@feature
def further_support(seen: Observation) -> np.ndarray:
    """Support of the rest."""
    return np.sqrt(seen.ranked_support[3:].sum(axis=0))


@feature
def expected_support(seen: Observation) -> np.ndarray:
    """Support weighted by library intensity."""
    return (seen.support * seen.library).sum(axis=0)


@feature
def long_fragment_support(seen: Observation) -> np.ndarray:
    """Support of the fragments with four or more residues."""
    return np.sqrt((seen.support * (np.abs(seen.ordinal) >= LONG_FRAGMENT)).sum(axis=0))


@feature
def weaker_series_support(seen: Observation) -> np.ndarray:
    """Support of the b or the y series, whichever has less. A homologue shares only one."""
    from_start = (seen.support * (seen.ordinal > 0)).sum(axis=0)
    return np.minimum(from_start, seen.support.sum(axis=0) - from_start)


@feature
def fragments_found(seen: Observation) -> np.ndarray:
    """Fragments with a peak."""
    return seen.found.sum(axis=0)


@feature
def share_found(seen: Observation) -> np.ndarray:
    """Share of the library's intensity that they hold."""
    return weighted_mean(seen.found, seen.library * seen.observable)


@feature
def share_taken(seen: Observation) -> np.ndarray:
    """Share of the library's intensity whose peaks went to better matches."""
    return weighted_mean(~seen.observable, seen.library)


@feature
def mean_quality(seen: Observation) -> np.ndarray:
    """Fit of mass and elution, by library intensity."""
    return weighted_mean(seen.quality, seen.library * seen.observable)


@feature
def mean_shape(seen: Observation) -> np.ndarray:
    """Cosine of the found fragments with an elution peak of the run's usual width."""
    return weighted_mean(seen.fragments.shape, seen.importance * seen.found)


@feature
def found_coelution(seen: Observation) -> np.ndarray:
    """Co-elution of the found fragments."""
    return weighted_mean(seen.fragments.coelution, seen.importance * seen.found)


@feature
def mean_mass_error(seen: Observation) -> np.ndarray:
    """Their mean mass error, in spreads."""
    return weighted_mean(np.abs(seen.fragments.mass_deviation), seen.importance * seen.found)


@feature
def mass_likelihood(seen: Observation) -> np.ndarray:
    """Log odds of their mass errors against chance."""
    odds = np.maximum(1 - seen.fragments.mass_deviation**2 / 2, -2)
    return (odds * seen.found * seen.importance).sum(axis=0)


@feature
def mean_specificity(seen: Observation) -> np.ndarray:
    """How rare a signal is at their m/z."""
    return weighted_mean(seen.fragments.specificity, seen.importance * seen.found)


@feature
def signal_points(seen: Observation) -> np.ndarray:
    """Their centroids near the apex, weighted by specificity and fit of mass."""
    points = (
        seen.fragments.scans * seen.fragments.specificity * seen.mass_fit / (1 + seen.misfit**2)
    )
    return np.sqrt(points.sum(axis=0) / np.maximum(seen.profile.scans, 1))


@feature
def log_amplitude(seen: Observation) -> np.ndarray:
    """Height of the match over the detection floor."""
    return seen.log_scale


@feature
def spectrum_cosine(seen: Observation) -> np.ndarray:
    """Cosine between library and observed intensities, the latter weighted by their shape."""
    return cosine(seen.fragments.amplitude * seen.fragments.shape, seen.library * seen.observable)


@feature
def intensity_misfit(seen: Observation) -> np.ndarray:
    """Mean absolute log ratio of observed to predicted intensity."""
    return weighted_mean(np.abs(seen.misfit), seen.importance)


@feature
def intensity_missing(seen: Observation) -> np.ndarray:
    """How far fragments fall short of their prediction. Interference cannot cause this."""
    return np.sqrt((np.minimum(seen.misfit, 0) ** 2 * seen.observable).sum(axis=0))


@feature
def intensity_excess(seen: Observation) -> np.ndarray:
    """How far they exceed it."""
    return weighted_mean(np.maximum(seen.misfit, 0), seen.importance)


@feature
def fragments_with_isotopes(seen: Observation) -> np.ndarray:
    """Good fragments that have an isotope pattern."""
    return (seen.has_isotope(seen.peaks.heavier_isotope) * seen.quality).sum(axis=0)


@feature
def fragments_that_are_isotopes(seen: Observation) -> np.ndarray:
    """Found fragments that are the heavier isotope of another peak."""
    is_isotope = seen.peaks.lighter_isotope[seen.fragments.peak] > 0
    return (is_isotope * seen.found * seen.importance).sum(axis=0)


@feature
def fragments_of_other_charge(seen: Observation) -> np.ndarray:
    """Found fragments whose isotope pattern has another charge."""
    has_any = seen.peaks.heavier_isotope[seen.fragments.peak] > 0
    is_other = has_any & seen.found & ~seen.has_isotope(seen.peaks.heavier_isotope)
    return (is_other * seen.importance).sum(axis=0)


@feature
def apex_scatter(seen: Observation) -> np.ndarray:
    """Mean distance of the fragments' own apexes from the match, in peak widths."""
    apexes = seen.peaks.scan_seconds[seen.peaks.apex_scan[seen.fragments.peak]]
    distance = np.minimum(np.abs(apexes - seen.profile.seconds) / seen.limits.peak_sigma, 4)
    return weighted_mean(distance, seen.importance * seen.found)


@feature
def relative_width(seen: Observation) -> np.ndarray:
    """Width of the common profile over the run's usual width."""
    return seen.profile.sigma / seen.limits.peak_sigma


@feature
def peak_coverage(seen: Observation) -> np.ndarray:
    """Share of the elution peak that lies within the run."""
    return np.minimum(seen.profile.coverage, 1)


@feature
def precursor_support(seen: Observation) -> np.ndarray:
    """Specificity of the MS1 peak times its fit of mass and elution."""
    return seen.isotope_support[0]


@feature
def second_isotope_support(seen: Observation) -> np.ndarray:
    """The same for the next isotope."""
    return seen.isotope_support[1]


@feature
def third_isotope_support(seen: Observation) -> np.ndarray:
    """The same for the one after."""
    return seen.isotope_support[2]


@feature
def precursor_shape(seen: Observation) -> np.ndarray:
    """Cosine of the MS1 profile with an elution peak."""
    return seen.isotopes.shape[0]


@feature
def precursor_taken(seen: Observation) -> np.ndarray:
    """Apex fraction of an MS1 peak that went to a better match."""
    return seen.isotopes.taken_fraction[0]


@feature
def isotope_coelution(seen: Observation) -> np.ndarray:
    """Correlation between the profiles of the first two isotopes."""
    return seen.profile.isotope_coelution


@feature
def envelope_cosine(seen: Observation) -> np.ndarray:
    """Cosine between the expected and the observed isotope envelope."""
    return cosine(seen.isotopes.amplitude[:3], seen.envelope)


@feature
def envelope_misfit(seen: Observation) -> np.ndarray:
    """Absolute log ratio of the second isotope to its expected height."""
    first, second = seen.isotopes.amplitude[:2]
    return np.abs(np.log((second + 0.7) / (first * seen.envelope[1] + 0.7)))


@feature
def lighter_isotope(seen: Observation) -> np.ndarray:
    """Share of a co-eluting peak one isotope below the precursor."""
    below = seen.isotopes.amplitude[3] * seen.isotopes.shape[3] ** 2
    return below / (below + seen.isotopes.amplitude[0] + 1)


@feature
def precursor_amplitude(seen: Observation) -> np.ndarray:
    """Height of the MS1 peak over the detection floor."""
    return np.log1p(seen.isotopes.amplitude[0])


@feature
def precursor_to_fragments(seen: Observation) -> np.ndarray:
    """Log ratio of the MS1 height to that of the fragments."""
    return np.log(seen.isotopes.amplitude[0] + 0.5) - seen.log_scale


@feature
def precursor_mz(seen: Observation) -> np.ndarray:
    """Precursor m/z."""
    return seen.queries.mz[seen.entry]


@feature
def prior_odds(seen: Observation) -> np.ndarray:
    """Without a library: the pair's log odds from its traits and its protein's other peptides."""
    return seen.queries.prior[seen.entry]


@feature
def signed_rt_deviation(seen: Observation) -> np.ndarray:
    """Distance from the calibrated retention time, in spreads, up to 6 either way."""
    return seen.deviation(seen.limits.seconds, seen.profile.seconds).clip(-6, 6)


@feature
def mobility_scatter(seen: Observation) -> np.ndarray:
    """Mean distance of the fragments' mobilities from the match's; 0 without ion mobility."""
    if not seen.peaks.has_mobility:
        return np.zeros(len(seen.entry))
    distance = np.abs(seen.peaks.mobility[seen.fragments.peak] - seen.mobility)
    return weighted_mean(distance, seen.importance * seen.found) / seen.limits.mobility_scatter
