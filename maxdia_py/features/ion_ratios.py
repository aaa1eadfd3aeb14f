"""Features from the log likelihood ratios of ions, and from the test of rivals."""

from __future__ import annotations

import numpy as np

from maxdia_py.features.observation import Observation
from maxdia_py.features.registry import FeatureGroup

feature = FeatureGroup()


def damped(ratio: np.ndarray) -> np.ndarray:
    """Linear where matches are in doubt, and logarithmic where they are sure."""
    return np.arcsinh(ratio / 4)


@feature
def ions_ratio(seen: Observation) -> np.ndarray:
    """Log likelihood ratio of the precursor and all b and y ions, against chance."""
    return damped(seen.likelihoods.total + seen.likelihoods.unlisted)


@feature
def fragments_ratio(seen: Observation) -> np.ndarray:
    """That of the library's fragments."""
    return damped(seen.likelihoods.fragments.sum(axis=1))


@feature
def ratio_without_best(seen: Observation) -> np.ndarray:
    """The same without the best one."""
    return damped(np.sort(seen.likelihoods.fragments, axis=1)[:, :-1].sum(axis=1))


@feature
def ratio_without_two_best(seen: Observation) -> np.ndarray:
    """The same without the best two."""
    return damped(np.sort(seen.likelihoods.fragments, axis=1)[:, :-2].sum(axis=1))


@feature
def missing_ratio(seen: Observation) -> np.ndarray:
    """That of the fragments that speak against the match."""
    return damped(np.minimum(seen.likelihoods.fragments, 0).sum(axis=1))


@feature
def isotopes_ratio(seen: Observation) -> np.ndarray:
    """That of the fragments that could be the second isotope of a co-eluting signal."""
    return damped(seen.likelihoods.on_isotopes)


@feature
def unlisted_ratio(seen: Observation) -> np.ndarray:
    """That of the b and y ions beyond the library's top fragments."""
    return damped(seen.likelihoods.unlisted)


@feature
def precursor_ratio(seen: Observation) -> np.ndarray:
    """That of the MS1 isotopes."""
    return seen.likelihoods.precursor


@feature
def other_charges_ratio(seen: Observation) -> np.ndarray:
    """That of the same mass in MS1 at one charge more and one fewer."""
    return damped(seen.likelihoods.other_charges)


@feature
def intact_ratio(seen: Observation) -> np.ndarray:
    """That of the unfragmented precursor in MS2."""
    return seen.likelihoods.intact


@feature
def sibling_here(seen: Observation) -> np.ndarray:
    """That of the best match of the same pair at another charge, if it elutes at the same time."""
    return damped(seen.likelihoods.sibling_here)


@feature
def sibling_elsewhere(seen: Observation) -> np.ndarray:
    """The same if it elutes at another."""
    return damped(seen.likelihoods.sibling_elsewhere)


@feature
def rival_odds(seen: Observation) -> np.ndarray:
    """Log odds that a near-identical form made the signal."""
    return np.log(seen.likelihoods.rival_odds + 1e-4)


@feature
def unmodified_odds(seen: Observation) -> np.ndarray:
    """Log odds that the form without one of its modifications did."""
    return np.log(seen.likelihoods.unmodified_odds + 1e-3)
