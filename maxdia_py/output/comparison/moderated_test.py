"""The empirical Bayes t-test of Smyth (2004), as limma's `lmFit` and `eBayes` make it.

Rows are proteins, columns are replicates, and values are logarithms with NaN for what is missing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, polygamma, stdtr

LEAST_VALUES = 2
"""A row is tested if it has this many values in each condition."""
_LEAST_SHARE_OF_MEDIAN_VARIANCE = 1e-5
_PRIOR_DEGREES = (1e-6, 1e12)


class Moderated(NamedTuple):
    """NaN for a row that is not tested."""

    t: np.ndarray
    p_value: np.ndarray
    adjusted: np.ndarray


def unpaired_test(first: np.ndarray, second: np.ndarray) -> Moderated:
    (n, a, a_squares), (m, b, b_squares) = moments(first), moments(second)
    tested = np.minimum(n, m) >= LEAST_VALUES
    n, m = n[tested], m[tested]
    effect = (a - b)[tested] / np.sqrt(1 / n + 1 / m)
    return _moderate(tested, effect, (a_squares + b_squares)[tested], n + m - 2)


def paired_test(first: np.ndarray, second: np.ndarray) -> Moderated:
    """Whether the differences within columns have a mean of 0."""
    n, mean, squares = moments(first - second)
    tested = n >= LEAST_VALUES
    return _moderate(tested, (mean * np.sqrt(n))[tested], squares[tested], n[tested] - 1)


def moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's number of values, their mean, and their sum of squares about it."""
    count = np.isfinite(values).sum(axis=1)
    mean = np.nansum(values, axis=1) / np.where(count > 0, count, np.nan)
    return count, mean, np.nansum((values - mean[:, None]) ** 2, axis=1)


def benjamini_hochberg(p_values: np.ndarray) -> np.ndarray:
    """The least of p n / rank over this p-value and all greater ones."""
    falling = np.argsort(p_values)[::-1]
    ranks = np.arange(len(falling), 0, -1)
    adjusted = np.empty(len(falling))
    adjusted[falling] = np.minimum.accumulate(p_values[falling] * len(falling) / ranks)
    return adjusted


def _moderate(
    tested: np.ndarray, effect: np.ndarray, squares: np.ndarray, degrees: np.ndarray
) -> Moderated:
    """`effect` is in units of one value's standard deviation, which is what gets moderated."""
    found = np.full((len(Moderated._fields), len(tested)), np.nan)
    if squares.any():
        prior, prior_degrees = _prior(squares / degrees, degrees)
        variance = prior + (squares - degrees * prior) / (degrees + prior_degrees)
        t = effect / np.sqrt(variance)
        p_value = 2 * stdtr(np.minimum(degrees + prior_degrees, degrees.sum()), -np.abs(t))
        found[:, tested] = t, p_value, benjamini_hochberg(p_value)
    return Moderated(*found)


def _prior(variances: np.ndarray, degrees: np.ndarray) -> tuple[float, float]:
    """Scale and degrees of freedom of the true variances, from the moments of log variance."""
    if len(variances) < 2:
        return variances[0], 0.0
    floor = _LEAST_SHARE_OF_MEDIAN_VARIANCE * (np.median(variances) or 1.0)
    variances = np.maximum(variances, floor)
    logs = np.log(variances) - _bias_of_log(degrees)
    excess = logs.var(ddof=1) - polygamma(1, degrees / 2).mean()
    if excess <= polygamma(1, _PRIOR_DEGREES[1] / 2):  # no more scatter than sampling explains
        return variances.mean(), np.inf
    found = brentq(lambda trial: polygamma(1, trial / 2) - excess, *_PRIOR_DEGREES, maxiter=200)
    return np.exp(logs.mean() + _bias_of_log(found)), found


def _bias_of_log(degrees: np.ndarray) -> np.ndarray:
    """The expected logarithm of a chi-squared variable over its degrees of freedom."""
    return digamma(degrees / 2) - np.log(degrees / 2)
