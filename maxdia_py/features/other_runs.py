"""Features of the second pass, which compare a match with what the other runs saw."""

from __future__ import annotations

import numpy as np

from maxdia_py.features.observation import Hints, Observation, heavy_tailed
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
def form_elsewhere(seen: Observation) -> np.ndarray:
    """The same at any charge."""
    return _hints(seen).form_confidence[seen.entry]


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
