"""From the chromatograms of a run's matches to one intensity for each ion, with its variance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.peaks import elution
from maxdia_py.peaks.elution import APEX, LOG_SIGMA, elution_area
from maxdia_py.quant.areas.integration_kernels import (
    NO_SCAN_SECONDS,
    Fit,
    IonTraces,
    Noise,
    fit_profiles,
)
from maxdia_py.quant.areas.outlines import starting_shapes
from maxdia_py.quant.areas.shape_kernels import SCRATCH_ROWS, UNKNOWNS

FLOOR_COUNTS = 6.0  # ions in the weakest signal that an Orbitrap records; a start for any run
FLICKER = 0.08  # likewise a start
CLEAN_MISFIT = 0.55  # the lower quartile of the misfit when the noise model is right
LEAST_VARIANCE = 0.002
UNSEEN_VARIANCE = 0.3  # of the log area of a peak of which the scans cover half
GAP_APEX_DOUBT = 4.0  # a match beside a gap lies on what is left of its peak, not on the apex
TOLERATED_MISFIT, INTERFERENCE = 1.5, 0.3
MATCHES_A_SECTION = 150
LEAST_MATCHES = 30


class PeakModel(NamedTuple):
    """What is usual in one run."""

    seconds: np.ndarray  # rising
    sigma: np.ndarray  # of the peaks at those times
    tailing: float = elution.TAILING
    flatness: float = elution.FLATNESS
    floor_counts: float = FLOOR_COUNTS
    flicker: float = FLICKER

    @classmethod
    def constant(cls, sigma: float) -> PeakModel:
        return cls(np.zeros(1), np.array([sigma]))

    @property
    def broad_sigma(self) -> float:
        return float(np.quantile(self.sigma, 0.75))

    def sigma_at(self, seconds: np.ndarray) -> np.ndarray:
        return np.interp(seconds, self.seconds, self.sigma)


class Integrated(NamedTuple):
    """float32 (match, ion)."""

    intensity: np.ndarray  # 0 if missing
    height: np.ndarray
    variance: np.ndarray  # of the log intensity; large for faint ions and for interfered ones
    shared_variance: np.ndarray  # on top of that: what the ions of one MS level have in common


def learn_peak_model(traces: IonTraces, seconds: np.ndarray, start: PeakModel) -> PeakModel:
    """Peak shapes along the gradient and the noise, from a sample of confident matches."""
    if len(seconds) < LEAST_MATCHES:
        return start
    sections = np.array_split(
        np.argsort(seconds, kind="stable"), max(len(seconds) // MATCHES_A_SECTION, 1)
    )
    centres = np.array([np.median(seconds[section]) for section in sections])
    model = start
    for _ in range(3):
        fit = fit_peaks(traces, seconds, model)
        # In stronger ions the misfit tells of the peak's shape rather than of the noise.
        moderate = fit.misfit[(fit.counts > 15) & (fit.counts < 500)]
        counts = model.floor_counts
        if len(moderate) >= LEAST_MATCHES:
            counts *= CLEAN_MISFIT / max(float(np.quantile(moderate, 0.25)), 1e-3)
        sigma, tailing, flatness = np.exp(fit.shape[:, LOG_SIGMA:].T)
        strength = fit.precision.max(axis=(1, 2))
        strong = strength >= np.quantile(strength, 0.75)
        model = PeakModel(
            centres,
            np.array([np.median(sigma[section]) for section in sections]),
            float(np.median(tailing[strong])),
            float(np.median(flatness[strong])),
            min(max(counts, 0.1), 30.0),
            _flicker(fit, strong),
        )
    return model


def _flicker(fit: Fit, strong: np.ndarray) -> float:
    """How far the tops of strong peaks stray from their model."""
    top = (fit.model > 0.5) & (fit.precision > 0) & strong[:, None, None]
    if np.count_nonzero(top) < LEAST_MATCHES:
        return FLICKER
    # Twice the median: 1.5 makes it a standard deviation, and the fit has absorbed the rest.
    return 2 * float(np.median(np.abs(fit.consensus[top] / fit.model[top] - 1)))


def fit_peaks(
    traces: IonTraces, seconds: np.ndarray, model: PeakModel, beside_gap: np.ndarray | bool = False
) -> Fit:
    """`seconds` are the times of the matches in the run."""
    matches, ions, columns = traces.intensity.shape
    shape = np.tile(np.log([1, 1, model.tailing, model.flatness]), (matches, 1))
    shape[:, LOG_SIGMA] = np.log(model.sigma_at(seconds))
    fit = Fit(
        starting_shapes(traces, shape),
        *np.zeros((3, matches, ions)),
        *np.zeros((3, matches, 2, columns)),
    )
    fit_profiles(
        traces,
        Noise(float(model.floor_counts), float(model.flicker)),
        shape,
        np.where(beside_gap, GAP_APEX_DOUBT, np.ones(matches)),
        fit,
        np.zeros((2, SCRATCH_ROWS, columns)),
        np.zeros((UNKNOWNS, UNKNOWNS + 1)),
    )
    return fit


def integrate(traces: IonTraces, fit: Fit, model: PeakModel, method: str) -> Integrated:
    """`method` is "sum" for the area, "apex" for the height, or "scan" for the nearest scan."""
    area = elution_area(*np.exp(fit.shape[:, LOG_SIGMA:].T))
    if method == "sum":
        intensity = fit.height * area[:, None]
    elif method == "apex":
        intensity = fit.height
    else:
        distance = np.abs(traces.seconds - fit.shape[:, APEX, None, None])
        nearest = distance.argmin(axis=2)[:, traces.level]
        intensity = np.take_along_axis(traces.intensity, nearest[..., None], axis=2)[..., 0]
        # A match keeps a quantity even if the scan at its fitted apex holds none of its ions.
        intensity = np.where(intensity.any(axis=1, keepdims=True), intensity, fit.height)
    # A misfit that the noise cannot explain is a neighbour, and more of it hides under the peak.
    hidden = INTERFERENCE * np.maximum(fit.misfit - TOLERATED_MISFIT, 0) ** 2 / (fit.counts + 1)
    variance = LEAST_VARIANCE + (1 + 2 * fit.misfit) / (fit.counts + 0.1) + np.minimum(hidden, 1)
    shared = _shared_variance(traces, fit, model, area)[:, traces.level]
    parts = intensity, fit.height, variance, shared
    return Integrated(*(part.astype(np.float32) for part in parts))


def _shared_variance(traces: IonTraces, fit: Fit, model: PeakModel, area: np.ndarray) -> np.ndarray:
    """(match, MS level): from the flicker, an odd shape, and the part that no scan covers."""
    total = fit.model.sum(axis=2) + 1e-9
    counting = 1 / (fit.precision + 1e-9)
    odd = np.maximum((fit.consensus - fit.model) ** 2 - counting, 0) * fit.model / (fit.model + 0.1)
    stray = ((model.flicker * fit.model) ** 2 + odd).sum(axis=2) / total**2
    steps = np.diff(np.where(traces.seconds < NO_SCAN_SECONDS, traces.seconds, np.nan), axis=2)
    known = np.isfinite(steps)
    interval = np.where(known, steps, 0).sum(axis=2) / np.maximum(known.sum(axis=2), 1)
    unseen = np.maximum(1 - total * interval / area[:, None], 0)
    return np.minimum(stray, 1) + UNSEEN_VARIANCE * (unseen / (1.01 - unseen)) ** 2
