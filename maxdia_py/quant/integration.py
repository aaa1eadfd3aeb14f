"""From the chromatograms of a run's matches to one intensity for each ion, with its variance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.quant.integration_kernels import TAILING, Fit, IonTraces, fit_profiles

FLOOR_COUNTS = 6.0  # ions in the weakest signal that an Orbitrap records; a start for any run
CLEAN_MISFIT = 0.55  # the lower quartile of the misfit when the noise model is right
LEAST_VARIANCE = 0.002
MATCHES_A_SECTION = 150
LEAST_MATCHES = 30


class PeakModel(NamedTuple):
    """What is usual in one run."""

    seconds: np.ndarray  # rising
    sigma: np.ndarray  # of the peaks at those times
    floor_counts: float = FLOOR_COUNTS

    @classmethod
    def constant(cls, sigma: float) -> PeakModel:
        return cls(np.zeros(1), np.array([sigma]))


class Integrated(NamedTuple):
    """float32 (match, ion)."""

    intensity: np.ndarray  # 0 if missing
    height: np.ndarray
    variance: np.ndarray  # of the log intensity; large for faint ions and for interfered ones


def learn_peak_model(traces: IonTraces, seconds: np.ndarray, start: PeakModel) -> PeakModel:
    """Peak widths along the gradient and the noise level, from a sample of confident matches."""
    if len(seconds) < LEAST_MATCHES:
        return start
    sections = np.array_split(
        np.argsort(seconds, kind="stable"), max(len(seconds) // MATCHES_A_SECTION, 1)
    )
    centres = np.array([np.median(seconds[section]) for section in sections])
    model = start
    for _ in range(2):
        fit = _fit(traces, seconds, model)
        # In stronger ions the misfit tells of the peak's shape rather than of the noise.
        moderate = fit.misfit[(fit.counts > 15) & (fit.counts < 500)]
        counts = model.floor_counts
        if len(moderate) >= LEAST_MATCHES:
            counts *= CLEAN_MISFIT / max(float(np.quantile(moderate, 0.25)), 1e-3)
        sigma = np.array([np.median(fit.sigma[section]) for section in sections])
        model = PeakModel(centres, sigma, min(max(counts, 0.1), 30.0))
    return model


def integrate(traces: IonTraces, seconds: np.ndarray, model: PeakModel, method: str) -> Integrated:
    """`method` is "sum" for the area, "apex" for the height, or "scan" for the nearest scan."""
    fit = _fit(traces, seconds, model)
    if method == "sum":
        width = fit.sigma * (TAILING + 1 / TAILING) * np.sqrt(np.pi / 2)
        intensity = fit.height * width[:, None]
    elif method == "apex":
        intensity = fit.height
    else:
        nearest = np.abs(traces.seconds - fit.apex[:, None, None]).argmin(axis=2)[:, traces.level]
        intensity = np.take_along_axis(traces.intensity, nearest[..., None], axis=2)[..., 0]
        # A match keeps a quantity even if the scan at its fitted apex holds none of its ions.
        intensity = np.where(intensity.any(axis=1, keepdims=True), intensity, fit.height)
    variance = LEAST_VARIANCE + (1 + 2 * fit.misfit) / (fit.counts + 0.1)
    return Integrated(*(part.astype(np.float32) for part in (intensity, fit.height, variance)))


def _fit(traces: IonTraces, seconds: np.ndarray, model: PeakModel) -> Fit:
    matches, ions, columns = traces.intensity.shape
    sigma = np.interp(seconds, model.seconds, model.sigma)
    fit = Fit(np.zeros(matches), sigma, *np.zeros((3, matches, ions)))
    fit_profiles(traces, float(model.floor_counts), fit, np.zeros((2, 6, columns)))
    return fit
