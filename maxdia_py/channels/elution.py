"""How much earlier or later deuterated channels elute, measured in each run."""

from __future__ import annotations

import numpy as np

from maxdia_py.channels.ions import ChannelIons, Isolation, Overlaps, deuteriums
from maxdia_py.matching.chromatograms import ISOTOPES, Chromatograms, Positions, Tracer

REACH_SIGMAS, STEP_SIGMAS = 5.0, 0.05
CLEAR_IONS = 3
LEAST_PAIRS = 15


def seconds_per_deuterium(tracer: Tracer, ions: ChannelIons, at: Positions) -> float:
    """The median over the confident matches `at` that are clear in two channels; 0 for too few."""
    count = deuteriums(ions.precursor_mz, ions.precursor_charge)
    if not count.any():
        return 0.0
    isolation = Isolation.of(tracer.peaks, tracer.lanes, ions.precursor_mz, at.window)
    own_mz, sigma = ions.mz * Overlaps.of(ions, isolation).is_own, tracer.limits.peak_sigma
    apexes = []
    for precursor_mz, mz in zip(ions.precursor_mz, own_mz[..., :-ISOTOPES], strict=True):
        traces = tracer.trace(at._replace(mz=precursor_mz), 2, mz, (REACH_SIGMAS + 2) * sigma)
        apexes.append(_apexes(traces, ions.library, at.seconds, sigma))
    heavier, lighter = np.tril_indices(len(count), -1)
    later, more = (
        np.array(apexes)[heavier] - np.array(apexes)[lighter],
        count[heavier] - count[lighter],
    )
    is_pair = np.isfinite(later) & (more != 0)
    if is_pair.sum() < LEAST_PAIRS:
        return 0.0
    return float(np.median(later[is_pair] / more[is_pair]))


def _apexes(
    traces: Chromatograms, library: np.ndarray, seconds: np.ndarray, sigma: float
) -> np.ndarray:
    """Seconds from each match to where its ions look most like its spectrum; NaN if unclear."""
    offsets = np.nan_to_num((traces.seconds - seconds[:, None]) / sigma, nan=1e3).astype(np.float32)
    profile = np.sqrt(traces.intensity * library[..., None]).sum(axis=1) ** 2
    tried = np.arange(-REACH_SIGMAS, REACH_SIGMAS, STEP_SIGMAS, dtype=np.float32)
    fits = np.empty((len(tried), len(seconds)))
    for fit, apex in zip(fits, tried, strict=True):
        bell = np.exp(-0.5 * np.minimum((offsets - apex) ** 2, 60))
        fit[:] = (profile * bell).sum(axis=1) / np.sqrt((bell**2).sum(axis=1) + 1e-3)
    best = tried[fits.argmax(axis=0)]
    is_near = np.abs(offsets - best[:, None]) < 1.5
    points = ((traces.intensity > 0) & is_near[:, None]).sum(axis=2)
    return np.where((points >= 2).sum(axis=1) >= CLEAR_IONS, best * sigma, np.nan)
