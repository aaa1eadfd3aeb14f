"""The course of the mass error through a run, where it is too abrupt or too large for a smooth fit.

A lock mass that is lost or found moves all masses at once. Such a step shows as a difference
between the median errors of the anchors just before and just after it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from maxdia_py.calibration.curves import Curve, Smoother, place_knots

LEAST_STEP_PPM = 3.0
LEAST_ANCHORS = 40
"""With fewer, they lie too far apart to tell a step from a drift."""
SIDES = (9, 31)
"""Anchors on either side: few for a brief step, and many for a small one."""
SIGNIFICANCE, CONFIRMATION = 5.5, 4.0
"""Standard errors: for a candidate among all places, and once a drift is allowed for."""
MOST_CANDIDATES = 30
_STEPS_NAMED = 4
_SIGMA_PER_MEDIAN = 1.48
_ERROR_OF_MEDIAN = 1.25  # over that of the mean
_INSTANT = 1e-3  # seconds


class IonErrors(NamedTuple):
    """(anchor, ion); NaN for an ion that was not seen."""

    ppm: np.ndarray
    seconds: np.ndarray


class Step(NamedTuple):
    seconds: float
    ppm: float

    @property
    def ends(self) -> tuple[float, float]:
        return self.seconds - _INSTANT, self.seconds + _INSTANT


class MassCourse(NamedTuple):
    shift: Curve  # ppm by seconds
    steps: list[Step]
    drift: float  # the range of the shift without the steps


def find_course(
    errors: IonErrors, tolerance: float, peak_sigma: float, likely: Sequence[Step] = ()
) -> MassCourse | None:
    """None if the error has no step and drifts by less than `tolerance`.

    The `likely` steps, which were seen in other ions, are taken over if they fit better than none.
    """
    seconds, ppm = _anchor_errors(errors)
    if len(ppm) < LEAST_ANCHORS:
        return None
    scatter = max(_sigma(np.diff(ppm)) / np.sqrt(2), 0.1)

    def misfit(steps: Sequence[Step]) -> float:
        rest = ppm - _staircase(steps, seconds)
        misses = np.abs(rest - _fit_drift(seconds, rest, scatter)(seconds))
        return float(np.minimum(misses, 3 * scatter).sum())

    times: list[float] = []
    rest = ppm.copy()
    while len(times) < MOST_CANDIDATES and (found := _clearest_step(rest, scatter)):
        at, side = found
        times.append(_time_of_step(errors, seconds, ppm, at, side))
        rise = np.median(rest[at : at + side]) - np.median(rest[at - side : at])
        rest[seconds > times[-1]] -= rise
    steps = _confirmed(times, seconds, ppm, scatter, peak_sigma)
    if likely and misfit(likely) < misfit(steps):
        steps = list(likely)
    smooth = _fit_drift(seconds, ppm - _staircase(steps, seconds), scatter)
    drift = float(np.ptp(smooth.y))
    if not steps and drift < tolerance:
        return None
    knots = np.union1d(smooth.x, [end for step in steps for end in step.ends])
    return MassCourse(Curve(knots, smooth(knots) + _staircase(steps, knots)), steps, drift)


def describe_courses(courses: Mapping[int, MassCourse]) -> list[str]:
    """A warning, from the fragments' course if they have one."""
    course, ions = courses[max(courses)], "fragment" if 2 in courses else "precursor"
    if not course.steps:
        return [
            f"The {ions} masses drift by {course.drift:.0f} ppm, which the calibration follows."
        ]
    jumps = [f"{step.ppm:+.0f} ppm at {step.seconds / 60:.1f} min" for step in course.steps]
    more = ", and more" if len(jumps) > _STEPS_NAMED else ""
    return [
        f"The {ions} masses jump by {', '.join(jumps[:_STEPS_NAMED])}{more}, as when a lock mass "
        "is lost. The calibration follows, but peaks that elute at a jump may be missed or read "
        "too low."
    ]


def _anchor_errors(errors: IonErrors) -> tuple[np.ndarray, np.ndarray]:
    """The time and error of each anchor whose ions agree, in order of time."""
    rows = np.isfinite(errors.ppm).sum(axis=1) >= min(3, errors.ppm.shape[1])
    if not rows.any():
        return np.zeros(0), np.zeros(0)
    seconds, ppm = (np.nanmedian(column[rows], axis=1) for column in (errors.seconds, errors.ppm))
    discord = np.nanmedian(np.abs(errors.ppm[rows] - ppm[:, None]), axis=1)
    kept = np.flatnonzero(discord <= 3 * np.median(discord))
    kept = kept[np.argsort(seconds[kept], kind="stable")]
    return seconds[kept], ppm[kept]


def _clearest_step(ppm: np.ndarray, scatter: float) -> tuple[int, int] | None:
    """The first anchor after a step, roughly, and the number on each side that showed it."""
    for side in SIDES:
        if len(ppm) < 2 * side:
            break
        rows = sliding_window_view(ppm, side)
        level = np.median(rows, axis=1)
        distances = np.abs(rows - level[:, None])
        rise = level[side:] - level[:-side]
        size = np.abs(rise - (np.median(rise) if len(rise) > 4 * side else 0))  # less the drift
        least = max(LEAST_STEP_PPM, SIGNIFICANCE * _ERROR_OF_MEDIAN * scatter * np.sqrt(2 / side))
        # False matches gather where nothing elutes, but they do not agree with one another.
        agree = np.quantile(distances, 0.7, axis=1) < 3 * scatter
        is_step = (size > least) & agree[side:] & agree[:-side]
        if is_step.any():
            unrest = np.minimum(distances, least).mean(axis=1)
            clarity = np.where(is_step, size - unrest[side:] - unrest[:-side], -np.inf)
            return int(clarity.argmax()) + side, side
    return None


def _time_of_step(
    errors: IonErrors, seconds: np.ndarray, ppm: np.ndarray, at: int, side: int
) -> float:
    """The time that best parts the single peaks. One that a step cuts has a piece on each side."""
    before, after = np.median(ppm[at - side : at]), np.median(ppm[at : at + side])
    near = (errors.seconds >= seconds[at - side]) & (errors.seconds <= seconds[at + side - 1])
    times, which = np.unique(errors.seconds[near], return_inverse=True)
    if len(times) < 2:
        return float(seconds[at])
    early, late = (
        np.minimum(np.abs(errors.ppm[near] - level), abs(after - before) / 2)
        for level in (before, after)
    )
    last = int(np.cumsum(np.bincount(which, early - late))[:-1].argmin())
    return float(times[last] + times[last + 1]) / 2


def _confirmed(
    times: list[float], seconds: np.ndarray, ppm: np.ndarray, scatter: float, peak_sigma: float
) -> list[Step]:
    """Drop the most doubtful candidate until all are steps that no drift explains."""
    times = sorted(set(times))
    side = int(np.clip(len(ppm) / 6, 15, 50))  # so short a part of the run that a drift is straight
    while times:
        # A peak that is traced across a step has a mass between the two.
        clear = np.abs(seconds[:, None] - times).min(axis=1) > peak_sigma
        points = np.column_stack([seconds, ppm])[clear]
        parts = np.split(points, np.searchsorted(points[:, 0], times))
        sizes, least = np.transpose(
            [_measure(a[-side:], b[:side], scatter) for a, b in pairwise(parts)]
        )
        if np.all(np.abs(sizes) >= least):
            return list(map(Step, times, sizes.tolist()))
        del times[int(np.argmin(np.abs(sizes) / least))]
    return []


def _measure(before: np.ndarray, after: np.ndarray, scatter: float) -> tuple[float, float]:
    """The gap between parallel lines through two sets of (seconds, ppm), and the least to trust."""
    sides = before, after
    if min(map(len, sides)) < SIDES[0] / 2:
        return 0.0, np.inf
    pairs = np.concatenate([(side[:, None] - side).reshape(-1, 2) for side in sides])
    pairs = pairs[pairs[:, 0] > 0]
    slope = np.median(pairs[:, 1] / pairs[:, 0]) if len(pairs) else 0.0
    levelled = [side[:, 1] - slope * side[:, 0] for side in sides]
    variance = sum(
        max(scatter, _sigma(side - np.median(side))) ** 2 / len(side) for side in levelled
    )
    size = float(np.median(levelled[1]) - np.median(levelled[0]))
    # Having to fit the slope doubles the error of the gap.
    return size, max(LEAST_STEP_PPM, CONFIRMATION * 2 * _ERROR_OF_MEDIAN * np.sqrt(variance))


def _sigma(deviations: np.ndarray) -> float:
    return _SIGMA_PER_MEDIAN * float(np.median(np.abs(deviations)))


def _staircase(steps: Sequence[Step], seconds: np.ndarray) -> np.ndarray:
    shift = np.zeros(len(seconds))
    for step in steps:
        shift += np.interp(seconds, step.ends, (0.0, step.ppm))
    return shift


def _fit_drift(seconds: np.ndarray, ppm: np.ndarray, scatter: float) -> Curve:
    smoother = Smoother(seconds, place_knots(seconds, min(len(ppm) / 25, 12)))
    weights = np.ones(len(ppm))
    for _ in range(8):
        drift = smoother.fit(ppm, weights, stiffness=1.0, order=2)
        misses = np.abs(ppm - smoother.values(drift))
        weights = 1 / (1 + (misses / max(scatter, float(np.median(misses)))) ** 2 / 4)
    return drift
