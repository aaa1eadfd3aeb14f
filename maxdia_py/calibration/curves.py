"""Robust, smooth fits of one variable against another."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

MOST_KNOTS = 40
SPREAD_PER_MEDIAN = 1.31
"""The scale of Student's t with 3 degrees of freedom, over its median absolute value."""


@dataclass(frozen=True)
class Curve:
    """Straight between its knots, and level beyond them."""

    x: np.ndarray
    y: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.interp(x, self.x, self.y)


def level_curve(value: float) -> Curve:
    return Curve(np.array([0.0, 1.0]), np.full(2, value))


@dataclass(frozen=True)
class Alignment:
    """A rising map from the library's scale to the run's, with the spread around it."""

    centre: Curve
    spread: Curve

    def inverse(self, observed: np.ndarray) -> np.ndarray:
        return np.interp(observed, self.centre.y, self.centre.x)


class Smoother:
    """Fits curves with these knots to values at these `x`, as often as a robust fit asks."""

    def __init__(self, x: np.ndarray, knots: np.ndarray) -> None:
        self._knots = knots
        self._left = np.searchsorted(knots, x, side="right").clip(1, len(knots) - 1) - 1
        self._right_share = ((x - knots[self._left]) / np.diff(knots)[self._left]).clip(0, 1)

    def fit(self, y: np.ndarray, weights: np.ndarray, stiffness: float, order: int) -> Curve:
        """Least squares with a penalty on steps (order 1) or on bends (order 2) between the knots.

        `stiffness` is in points of weight 1.
        """
        count, share = len(self._knots), self._right_share
        right = weights * share
        left = weights - right
        by_left, by_right, mixed, left_y, right_y = (
            np.bincount(self._left, terms, count - 1)
            for terms in (left, right, left * share, left * y, right * y)
        )
        normal = np.diag(np.append(by_left - mixed, 0) + np.append(0, by_right - mixed) + 1e-9)
        normal += np.diag(mixed, 1) + np.diag(mixed, -1)
        penalty = np.diff(np.eye(count), axis=0)
        if order == 2:
            widths = np.diff(self._knots)
            penalty = np.diff(penalty * (widths.mean() / widths)[:, None], axis=0)
        normal += stiffness * penalty.T @ penalty
        return Curve(
            self._knots, np.linalg.solve(normal, np.append(left_y, 0) + np.append(0, right_y))
        )

    def values(self, fitted: Curve) -> np.ndarray:
        """At `x`, without searching the knots again."""
        return fitted.y[self._left] + self._right_share * np.diff(fitted.y)[self._left]


def place_knots(x: np.ndarray, count: float) -> np.ndarray:
    """Knots over the range of `x`, closer together where its values are dense."""
    count = int(np.clip(count, 2, MOST_KNOTS))
    low, high = float(x.min()), float(x.max())
    even = np.linspace(low, high + 1e-6 * (1 + abs(high)), count)
    return (even + np.quantile(x, np.linspace(0, 1, count))) / 2


def fit_alignment(
    library: np.ndarray, observed: np.ndarray, least_spread: float, linear: bool
) -> Alignment:
    """Fit a line or a curve through matches of which a few are wrong."""
    library, observed = library.astype(float), observed.astype(float)
    knots = place_knots(library, 2 if linear else np.sqrt(len(library)) / 1.5)
    smoother, weights = Smoother(library, knots), np.ones(len(library))
    for _ in range(8):
        centre = smoother.fit(observed, weights, stiffness=3.0, order=2)
        residuals = np.abs(observed - smoother.values(centre))
        spread = max(SPREAD_PER_MEDIAN * float(np.median(residuals)), least_spread)
        weights = 1 / (1 + (residuals / spread) ** 2 / 3)
    spread *= np.sqrt(1 + 2 * len(knots) / len(library))  # the fit flatters its own points
    centre = _extend_and_rise(centre)
    if linear:
        # A line misses the bent ends of a gradient, which the next round must still find.
        return Alignment(centre, level_curve(max(spread, float(np.quantile(residuals, 0.9)) / 2.5)))
    sizes = np.minimum(residuals / spread, 3.0) + 0.05
    few_knots = place_knots(library, len(knots) / 3)
    shape = Smoother(library, few_knots).fit(
        sizes / sizes.mean(), np.ones(len(sizes)), 20.0, order=1
    )
    return Alignment(centre, Curve(shape.x, np.maximum(spread * shape.y, least_spread)))


def _extend_and_rise(curve: Curve) -> Curve:
    """Make a curve strictly rising, and carry it on to both sides at its mean slope."""
    span = curve.x[-1] - curve.x[0]
    y = (np.maximum.accumulate(curve.y) + np.minimum.accumulate(curve.y[::-1])[::-1]) / 2
    y += 1e-3 * max(float(np.ptp(curve.y)), 1e-3) * (curve.x - curve.x[0]) / span
    rise = y[-1] - y[0]
    return Curve(
        np.r_[curve.x[0] - 20 * span, curve.x, curve.x[-1] + 20 * span],
        np.r_[y[0] - 20 * rise, y, y[-1] + 20 * rise],
    )
