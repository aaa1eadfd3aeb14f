"""Features of the second pass, which compare a match with what the other runs saw."""

from __future__ import annotations

import numpy as np

from maxdia_py.features.observation import Hints, Observation, cosine, heavy_tailed, weighted_mean
from maxdia_py.features.registry import FeatureGroup

feature = FeatureGroup()


def _hints(seen: Observation) -> Hints:
    assert seen.hints is not None
    return seen.hints


@feature
def confidence_elsewhere(seen: Observation) -> np.ndarray:
    """-log of the least posterior error of the target or its decoy in another run."""
    return _hints(seen).confidence[seen.entry]


@feature
def runs_elsewhere(seen: Observation) -> np.ndarray:
    """Share of the other runs consulted that agree on its retention time."""
    return _hints(seen).runs[seen.entry]


@feature
def library_rt_deviation(seen: Observation) -> np.ndarray:
    """`rt_deviation` from the library alone. A wrong peak can recur in every run."""
    return heavy_tailed(seen.deviation(_hints(seen).library_seconds, seen.profile.seconds))


@feature
def amplitude_elsewhere(seen: Observation) -> np.ndarray:
    """Height that those runs lead one to expect."""
    return np.nan_to_num(_hints(seen).log_amplitude[seen.entry])


@feature
def amplitude_change(seen: Observation) -> np.ndarray:
    """Log ratio of the observed height to that."""
    return np.nan_to_num(seen.log_scale - _hints(seen).log_amplitude[seen.entry])


@feature
def cosine_with_other_runs(seen: Observation) -> np.ndarray:
    """Cosine between the roots of the observed intensities and of those seen elsewhere."""
    return cosine(
        np.sqrt(seen.fragments.amplitude), np.sqrt(seen.hinted_spectrum) * seen.observable
    )


@feature
def misfit_with_other_runs(seen: Observation) -> np.ndarray:
    """Mean absolute log ratio between the two spectra."""
    return weighted_mean(
        np.abs(seen.hinted_misfit), np.sqrt(seen.hinted_spectrum) * seen.observable
    )


@feature
def support_as_in_other_runs(seen: Observation) -> np.ndarray:
    """Support of the fragments, weighted by their intensity elsewhere."""
    support = seen.fragments.specificity * seen.quality / (1 + seen.hinted_misfit**2)
    return np.sqrt((support * seen.hinted_spectrum).sum(axis=0))
