"""Kernels that fit one elution profile to all ions of a match.

The profile is a Gaussian with a longer tail than front. It only has to be roughly right: an ion's
height is its summed intensity over the summed profile, so the shape matters where a scan is
missing or stands out, and hardly elsewhere.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.kernel import kernel

ROUNDS = 3
TAILING = 1.15  # the tail is this much wider, and the front narrower, than sigma
LIMIT = 0.12  # of the height: integration fades out where the profile falls through it
SEEN_ABOVE = 0.2  # of the height: an ion with no point within this part of the profile is missing
HIDDEN_LEVEL = 0.55  # of the floor: the most that is expected of a point too weak to be recorded
SHAPE_ERROR = 0.05  # of the height: how far even a strong, clean ion may stray from the profile
# Standard deviations at which a point has half its weight. Interference can only add intensity.
TOO_HIGH, TOO_LOW = 1.5, 2.7
# The most that a point adds to the misfit, for each floor of the ion's height. A tall neighbour on
# the flank has little say in the height, and must not condemn the ion.
WORST_POINT = 100.0
APEX_PRIOR, WIDTH_PRIOR = 0.5, 0.2  # standard deviations, in sigmas and in log sigma


class IonTraces(NamedTuple):
    """The ions of matches around their apexes. All arrays but `level` are float32."""

    seconds: np.ndarray  # (match, MS level - 1, column), from the apex; far off for no scan
    floor: np.ndarray  # like `seconds`: the least intensity that the scan could record
    intensity: np.ndarray  # (match, ion, column), 0 where nothing was recorded
    level: np.ndarray  # int64 an ion: its MS level - 1


class Fit(NamedTuple):
    """float64. `apex` and `sigma` hold the expected values before the fit; the rest is 0."""

    apex: np.ndarray  # a match, on the scale of IonTraces.seconds
    sigma: np.ndarray  # a match
    height: np.ndarray  # (match, ion); 0 if missing
    counts: np.ndarray  # (match, ion): the ions that its signal is worth
    misfit: np.ndarray  # (match, ion): mean squared deviation from the profile, over the noise


@kernel
def fit_profiles(traces: IonTraces, floor_counts: float, fit: Fit, work: np.ndarray) -> None:
    """Alternate between the ions' heights and the shared apex and width.

    `floor_counts` is the number of ions that a signal at the floor is worth. `work` is scratch of
    shape (MS level, 6, column).
    """
    for match in range(len(fit.apex)):
        usual_sigma = fit.sigma[match]
        for step in range(ROUNDS + 1):
            _draw_profile(traces.seconds[match], fit.apex[match], fit.sigma[match], work)
            apex_pull = width_pull = apex_firmness = width_firmness = 0.0
            for ion in range(len(traces.level)):
                rows = work[traces.level[ion]]
                _fit_height(traces, floor_counts, fit, match, ion, rows)
                if fit.height[match, ion] > 0 and step < ROUNDS:
                    trust, height = 1 / (1 + fit.misfit[match, ion] / 2), fit.height[match, ion]
                    pull, firmness = _shape_terms(rows, rows[2], height)
                    apex_pull += trust * pull
                    apex_firmness += trust * firmness
                    pull, firmness = _shape_terms(rows, rows[3], height)
                    width_pull += trust * pull
                    width_firmness += trust * firmness
            if step < ROUNDS:
                prior = (APEX_PRIOR * usual_sigma) ** -2.0
                shift = (apex_pull - prior * fit.apex[match]) / (apex_firmness + prior)
                fit.apex[match] += min(max(shift, -usual_sigma / 2), usual_sigma / 2)
                prior = WIDTH_PRIOR**-2.0
                width_pull -= prior * np.log(fit.sigma[match] / usual_sigma)
                fit.sigma[match] *= np.exp(
                    min(max(width_pull / (width_firmness + prior), -0.3), 0.3)
                )


@kernel
def _draw_profile(seconds: np.ndarray, apex: float, sigma: float, work: np.ndarray) -> None:
    """Rows 0 to 3: the profile, the integration weights, and its slopes by apex and log sigma."""
    for level in range(2):
        for column in range(seconds.shape[1]):
            offset = seconds[level, column] - apex
            width = sigma * TAILING if offset > 0 else sigma / TAILING
            x = offset / width
            profile = np.exp(-0.5 * x * x) if abs(x) < 4 else 0.0
            work[level, 0, column] = profile
            work[level, 1, column] = min(max(profile / LIMIT - 0.5, 0.0), 1.0) * profile**0.25
            work[level, 2, column] = profile * x / width
            work[level, 3, column] = profile * x * x


@kernel
def _fit_height(
    traces: IonTraces, floor_counts: float, fit: Fit, match: int, ion: int, rows: np.ndarray
) -> None:
    """Improve one ion's height, and leave each point's residual and weight in rows 4 and 5."""
    intensity, floor = traces.intensity[match, ion], traces.floor[match, traces.level[ion]]
    height = _starting_height(intensity, floor, rows[0])
    if height > 0 and fit.height[match, ion] > 0:
        height = fit.height[match, ion]
    misfit = counts = 0.0
    for _ in range(2 if height > 0 else 0):
        excess = covered = misfit = points = counts = 0.0
        for column in range(len(intensity)):
            profile, unit = rows[0, column], floor[column]
            if profile == 0:
                rows[5, column] = 0.0
                continue
            expected, value = height * profile, np.float64(intensity[column])
            if value == 0:
                value = expected / np.sqrt(1 + (expected / (HIDDEN_LEVEL * unit)) ** 2)
            noise = unit * (expected + 0.3 * unit) / floor_counts
            precision = 1 / (noise + (SHAPE_ERROR * height) ** 2 * profile)
            deviation = (value - expected) ** 2 * precision
            weight = rows[1, column] / (
                1 + deviation / (TOO_HIGH if value > expected else TOO_LOW) ** 2
            )
            rows[4, column], rows[5, column] = value - expected, weight * precision
            excess += weight * (value - expected)
            covered += weight * profile
            # The flanks count nearly in full: that is where a neighbour gives itself away.
            nearness = profile / (profile + 0.01)
            worst = WORST_POINT * (0.1 + profile) * max(height / unit, 1.0)
            misfit += nearness * deviation / (1 + deviation / worst)
            points += nearness
            counts += rows[1, column] * expected / unit
        height += excess / covered
        misfit /= points
    fit.height[match, ion] = height
    fit.misfit[match, ion], fit.counts[match, ion] = misfit, counts * floor_counts


@kernel
def _starting_height(intensity: np.ndarray, floor: np.ndarray, profile: np.ndarray) -> float:
    """A harmonic mean of the heights that the points imply, which high points cannot raise."""
    is_seen, weights, inverse = False, 0.0, 0.0
    for column in range(len(intensity)):
        is_seen |= intensity[column] > 0 and profile[column] > SEEN_ABOVE
        weight = profile[column] ** 2
        weights += weight
        inverse += weight * profile[column] / max(intensity[column], HIDDEN_LEVEL * floor[column])
    return weights / inverse if is_seen else 0.0


@kernel
def _shape_terms(rows: np.ndarray, slope: np.ndarray, height: float) -> tuple[float, float]:
    """Gradient and curvature of one ion's fit by a shape parameter, with its height left free."""
    pp = ps = ss = pr = sr = 0.0
    for column in range(len(slope)):
        weight, profile, residual = rows[5, column], rows[0, column], rows[4, column]
        pp += weight * profile * profile
        ps += weight * profile * slope[column]
        ss += weight * slope[column] ** 2
        pr += weight * profile * residual
        sr += weight * slope[column] * residual
    return height * (sr - pr * ps / pp), height * height * (ss - ps * ps / pp)
