"""A linear discriminant, learned from the targets that it itself finds confident."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.fdr.error_rates import compete, q_values
from maxdia_py.kernel import kernel, summing_kernel

ROUNDS = 3
POSITIVE_Q_VALUES = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0)
"""The first of these that gives enough positives is used."""
ENOUGH_POSITIVES = 100
RIDGE = 4.0
MOST_ROWS = 30_000
SETTLED = 1e-4


class Examples(NamedTuple):
    """Candidates to learn from. Those of one pair compete: a precursor's, in one run."""

    features: np.ndarray
    is_decoy: np.ndarray
    pair: np.ndarray
    lot: np.ndarray  # the hash of the peptide, which decides its fold

    def take(self, rows: np.ndarray) -> Examples:
        return Examples(*(column[rows] for column in self))


def feature_ranges(features: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """(2, feature): the lowest and the highest value in these rows."""
    known = np.repeat(np.array([[np.inf], [-np.inf]], np.float32), features.shape[1], axis=1)
    _widen(features, rows, known[0], known[1])
    return known


def linear_scores(
    weights: np.ndarray, known: np.ndarray, features: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """Log odds of some rows. The last weight is the intercept.

    Features are held within their `known` ranges. Beyond the values that a model learnt from, one
    odd feature could carry a false match to the top.
    """
    scores = np.empty(len(rows), np.float32)
    low, high = known.copy()
    _score(weights.astype(np.float32), low, high, features, rows, scores)
    return scores


@kernel
def _widen(features: np.ndarray, rows: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    for row in rows:
        own = features[row]
        for column in range(len(own)):
            low[column], high[column] = (
                min(low[column], own[column]),
                max(high[column], own[column]),
            )


@summing_kernel
def _score(
    weights: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    features: np.ndarray,
    rows: np.ndarray,
    scores: np.ndarray,
) -> None:
    for place in range(len(rows)):
        own, total = features[rows[place]], weights[-1]
        for column in range(len(own)):
            total += weights[column] * min(max(own[column], low[column]), high[column])
        scores[place] = total


def confident_targets(examples: Examples, scores: np.ndarray) -> np.ndarray:
    winners = compete(scores, examples.pair, examples.is_decoy)
    q = q_values(scores[winners], examples.is_decoy[winners])
    for threshold in POSITIVE_Q_VALUES:
        positives = winners[(q <= threshold) & ~examples.is_decoy[winners]]
        if len(positives) >= ENOUGH_POSITIVES:
            break
    return positives


def fit_linear(examples: Examples, rows: np.ndarray, first_feature: int) -> np.ndarray:
    """Logistic regression of the rows' confident targets against decoys, from one feature on."""
    examples = examples.take(rows[examples.lot[rows] < MOST_ROWS / len(rows) * 2.0**32])
    mean = examples.features.mean(axis=0, dtype=float)
    standard = np.ones((len(examples.pair), len(mean) + 1), np.float32)
    centred = np.subtract(examples.features, mean.astype(np.float32), out=standard[:, :-1])
    scale = np.sqrt(np.einsum("nf,nf->f", centred, centred) / len(centred)).astype(float)
    scale[scale < 1e-6] = np.inf
    centred /= scale.astype(np.float32)
    decoys = np.flatnonzero(examples.is_decoy)
    weights, scores = np.zeros(len(mean) + 1), examples.features[:, first_feature]
    for turn in range(ROUNDS):
        positives = confident_targets(examples, scores)
        used = np.concatenate([positives, decoys])
        labels = np.arange(len(used)) < len(positives)
        weights = _newton(standard[used], labels, weights, first_feature, steps=3 if turn else 6)
        scores = standard @ weights.astype(np.float32)
    slopes = weights[:-1] / scale
    return np.append(slopes, weights[-1] - slopes @ mean)


def _newton(
    x: np.ndarray, labels: np.ndarray, weights: np.ndarray, first_feature: int, steps: int
) -> np.ndarray:
    ridge = np.full(x.shape[1], RIDGE)
    ridge[[first_feature, -1]] = 1.0
    least_bend = np.diag(ridge + SETTLED * len(x))
    for _ in range(steps):
        chance = 1 / (1 + np.exp(-(x @ weights.astype(np.float32)).clip(-30, 30)))
        # Rows that are settled hardly bend the likelihood, and they are most.
        bend = chance * (1 - chance)
        unsettled = np.flatnonzero(bend > SETTLED)
        scaled = x[unsettled]
        scaled *= np.sqrt(bend[unsettled] + np.float32(SETTLED))[:, None]
        gradient = x.T @ (labels - chance) - ridge * weights
        weights = weights + np.linalg.solve(scaled.T @ scaled + least_bend, gradient)
    return weights
