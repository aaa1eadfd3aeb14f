"""The model of mass errors: a shift by m/z, time, intensity and mobility, and the spread left."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from maxdia_py.calibration.curves import Curve, Smoother, level_curve, place_knots
from maxdia_py.peaks.model import LEVELS, LEVELS_PER_DOUBLING

LEAST_SPREAD_PPM = 0.5
LEAST_SIGNALS = 15
TERMS = ("mz", "seconds", "level", "mobility")
MOST_KNOTS = {"mz": 12, "seconds": 24, "level": 5, "mobility": 4}
_LEVELS = np.arange(LEVELS, dtype=float)


class MassErrors(NamedTuple):
    """Peaks of confident matches, of one MS level."""

    ppm: np.ndarray  # observed minus theoretical, uncalibrated
    mz: np.ndarray
    seconds: np.ndarray
    level: np.ndarray  # whole numbers
    mobility: np.ndarray  # NaN if the run has none


@dataclass(frozen=True)
class MassModel:
    """Curves in ppm. The first four add up to the shift."""

    mz: Curve
    seconds: Curve
    level: Curve
    mobility: Curve
    spread: Curve  # by level
    tolerance: float

    @property
    def offset(self) -> float:
        """The usual shift."""
        return float(np.median(self.mz.y))


def open_window(tolerance: float, offset: float = 0.0) -> MassModel:
    """What stands in before any calibration."""
    none = level_curve(0.0)
    return MassModel(level_curve(offset), none, none, none, level_curve(tolerance / 2), tolerance)


def fit_mass_model(
    errors: MassErrors, searched_ppm: float, window_factor: float, linear: bool
) -> MassModel | None:
    """Fit a normal core on the flat background of chance peaks within `searched_ppm`.

    A linear model is one shift. None means that no core stands out from the background.
    """
    if len(errors.ppm) < LEAST_SIGNALS:
        return None
    start = _mode(errors.ppm, searched_ppm)
    terms = dict.fromkeys(TERMS, level_curve(0.0))
    free = [] if linear else [name for name in TERMS if np.isfinite(getattr(errors, name)).all()]
    smoothers, shifts = {}, dict.fromkeys(free, np.zeros(1))
    for name in free:
        x = getattr(errors, name)
        smoothers[name] = Smoother(x, place_knots(x, min(np.sqrt(len(x)) / 4, MOST_KNOTS[name])))
    offset, residuals = start, errors.ppm - start
    spread, share = level_curve(searched_ppm / 8), 0.7
    level, (weakest, weak, usual) = (
        errors.level.astype(np.intp),
        np.quantile(errors.level, [0.03, 0.1, 0.5]),
    )
    for step in range(12):
        sigma = spread(_LEVELS)[level]
        core = share * np.exp(-0.5 * (residuals / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))
        belongs = core / (core + (1 - share) / (2 * searched_ppm) + 1e-12)
        share = float(belongs.mean())
        if belongs.sum() < LEAST_SIGNALS:
            return None
        weights = belongs * (spread(usual) / sigma) ** 2
        change = float(np.average(residuals, weights=weights))
        offset, residuals = offset + change, residuals - change
        for name in free if step % 3 == 2 else ():
            residuals = residuals + shifts[name]
            terms[name] = smoothers[name].fit(residuals, weights, stiffness=15.0, order=1)
            shifts[name] = smoothers[name].values(terms[name])
            residuals = residuals - shifts[name]
        spread = _fit_spread(level, weakest, residuals, belongs)
    weak_spread = float(spread(weak))
    if share < 0.25 or weak_spread > searched_ppm / 2:
        return None
    terms["mz"] = Curve(terms["mz"].x, terms["mz"].y + offset)
    return MassModel(**terms, spread=spread, tolerance=window_factor * weak_spread)


def on_course(model: MassModel, course: Curve) -> MassModel:
    """The model of errors from which `course`, a shift by time, had been taken out."""
    knots, usual = np.union1d(model.seconds.x, course.x), float(np.median(course.y))
    return replace(
        model,
        mz=Curve(model.mz.x, model.mz.y + usual),
        seconds=Curve(knots, model.seconds(knots) + course(knots) - usual),
    )


def _mode(ppm: np.ndarray, searched_ppm: float) -> float:
    """The middle of the densest stretch."""
    ranked = np.sort(ppm)
    ends = np.searchsorted(ranked, ranked + searched_ppm / 4)
    first = int(np.argmax(ends - np.arange(len(ranked))))
    return float(np.median(ranked[first : ends[first]]))


def _fit_spread(
    level: np.ndarray, weakest: float, residuals: np.ndarray, weights: np.ndarray
) -> Curve:
    """variance = a + b / summed intensity, as counting statistics have it."""
    faintness = 2 ** (np.minimum(weakest - _LEVELS, 0) / LEVELS_PER_DOUBLING)
    design = np.stack([np.ones(LEVELS), faintness], axis=1)
    weight, squares = (
        np.bincount(level, each, LEVELS) for each in (weights, weights * residuals**2)
    )
    mean = float(squares.sum() / weight.sum())
    constant, counting = np.linalg.solve(
        design.T @ (design * weight[:, None]) + np.diag([0.0, 1.0]), design.T @ squares
    )
    factors = (max(constant, mean / 10), counting) if counting > 0 else (mean, 0.0)
    return Curve(_LEVELS, np.maximum(np.sqrt(design @ factors), LEAST_SPREAD_PPM))
