"""Target-decoy competition, q-values and posterior error probabilities."""

from __future__ import annotations

import numpy as np

LEAST_MODELLED_Q_VALUE = 0.001
"""Only counted decoys can vouch for less."""


def q_values(
    scores: np.ndarray, is_decoy: np.ndarray, modelled_false: np.ndarray | None = None
) -> np.ndarray:
    """The least (decoys + 1) / targets over the thresholds that accept each row, at most 1.

    Higher scores are better, and rows with equal scores are accepted together. At thresholds above
    every decoy, `modelled_false` (see `small_samples`) takes the place of the 1.
    """
    if len(scores) == 0:
        return np.zeros(0)
    order = np.argsort(-scores)
    ranked = scores[order]
    decoys = np.cumsum(is_decoy[order])
    targets = np.arange(1, len(order) + 1) - decoys
    rate = np.minimum((decoys + 1) / np.maximum(targets, 1), 1.0)
    if modelled_false is not None:
        top = decoys == 0
        modelled = np.maximum(modelled_false[order[top]] / targets[top], LEAST_MODELLED_Q_VALUE)
        rate[top] = np.minimum(rate[top], modelled)
    rate[:-1][ranked[1:] == ranked[:-1]] = 1.0  # no threshold falls inside a tie
    q = np.empty(len(order))
    q[order] = np.minimum.accumulate(rate[::-1])[::-1]
    return q


def posterior_errors(scores: np.ndarray, is_decoy: np.ndarray) -> np.ndarray:
    """The local ratio of decoys to targets, fitted as a falling function of the score.

    One decoy is imagined at the best score, like the + 1 of the q-value.
    """
    from scipy.optimize import isotonic_regression

    if len(scores) == 0:
        return np.zeros(0)
    _, level = np.unique(scores, return_inverse=True)
    rows, decoys = np.bincount(level).astype(float), np.bincount(level, is_decoy)
    rows[-1] += 1
    decoys[-1] += 1
    share = isotonic_regression(decoys / rows, weights=rows, increasing=False).x
    return np.minimum(share / np.maximum(1 - share, 1e-9), 1.0)[level]


def best_of_groups(scores: np.ndarray, groups: np.ndarray, tiebreak: np.ndarray) -> np.ndarray:
    """The row with the highest score in each group, in order of the groups.

    Among equal scores the highest `tiebreak` wins.
    """
    if len(scores) == 0:
        return np.zeros(0, np.int64)
    order = np.argsort(groups, kind="stable")
    ranked, sorted_groups = scores[order], groups[order]
    is_first = np.append(True, sorted_groups[1:] != sorted_groups[:-1])
    starts, group = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    is_top = ~(ranked < np.maximum.reduceat(ranked, starts)[group])
    order, group = order[is_top], group[is_top]
    if len(order) > len(starts):
        order = order[np.lexsort((tiebreak[order], group))]
    return order[np.append(group[1:] != group[:-1], True)]


def compete(scores: np.ndarray, pairs: np.ndarray, is_decoy: np.ndarray) -> np.ndarray:
    """The winning row of each target-decoy pair. A tie goes to the decoy, the cautious choice."""
    return best_of_groups(scores, pairs, is_decoy)
