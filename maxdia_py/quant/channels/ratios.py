"""A protein group's ratio of two channels, from precursors that have both in one run."""

from __future__ import annotations

import numpy as np

from maxdia_py.library.ragged import starts_of_runs

REACH_DEVIATIONS = 4.0
"""Ratios this far from the median, in standard deviations, have no say in the mean."""


def compared_channels(channels: int) -> list[tuple[int, int]]:
    """The heavier and the lighter channel, in MaxQuant's order: M/L, H/L, H/M."""
    return [(heavier, lighter) for heavier in range(channels) for lighter in range(heavier)]


def group_ratios(
    group: np.ndarray, log_ratio: np.ndarray, variance: np.ndarray, groups: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each group's ratio (NaN for none), and how many it rests on.

    It starts from the median weighted by precision, and averages the ratios near that.
    """
    order = np.lexsort((variance, log_ratio, group))
    group, log_ratio, variance = group[order], log_ratio[order], variance[order].astype(float)
    weight, is_first = 1 / variance, starts_of_runs(group)
    below = np.cumsum(weight) - weight
    below -= below[is_first][np.cumsum(is_first) - 1]
    half = np.bincount(group, weight, groups)[group] / 2
    is_median = (below <= half) & (half <= below + weight)
    counts = np.bincount(group, minlength=groups)
    with np.errstate(invalid="ignore"):
        median = np.bincount(group, log_ratio * is_median, groups) / np.bincount(
            group, is_median, groups
        )
        deviation = log_ratio - median[group]
        weight *= np.maximum(1 - deviation**2 / (REACH_DEVIATIONS**2 * variance), 0) ** 2
        step = np.bincount(group, weight * deviation, groups) / np.bincount(group, weight, groups)
    return np.exp(median + np.nan_to_num(step)), counts
