"""All matches of a run, integrated over as long a time as each of them needs."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from maxdia_py.parallel import chunks, thread_map
from maxdia_py.quant.areas.dropouts import find_dropouts, scan_yields
from maxdia_py.quant.areas.integration import Integrated, PeakModel, fit_peaks, integrate
from maxdia_py.quant.areas.integration_kernels import NO_SCAN_SECONDS, IonTraces

NEAR_SIGMAS, FAR_SIGMAS = 3.5, 16.0
"""How far to either side all matches are traced, and how far those that need more."""
CUT_OFF_HEIGHT = 0.1
"""A peak that is still this high where its trace ends needs more."""
DROPOUT_SIGMAS, RUN_END_SIGMAS = 3.0, 1.5
"""So does a match this near to either, since its true apex may lie where there are no scans."""
MATCHES_A_CHUNK = 4000
LOST_VARIANCE = 10.0

Tracing = Callable[[np.ndarray, float], IonTraces]
"""The traces of the matches in these rows, for so many seconds to either side."""


def integrate_matches(
    trace: Tracing,
    seconds: np.ndarray,
    order: np.ndarray,
    model: PeakModel,
    method: str,
    threads: int,
) -> Integrated:
    """Fit all matches, then again those that are wide or cut. `order` is that of the work."""
    sigma = model.sigma_at(seconds)
    is_wide, is_cut = np.zeros((2, len(seconds)), bool)

    def first(rows: np.ndarray) -> tuple[np.ndarray, ...]:
        near = trace(rows, NEAR_SIGMAS * model.broad_sigma)
        fit, times = fit_peaks(near, seconds[rows], model), near.seconds[:, 1]
        last = np.where(times < NO_SCAN_SECONDS, times, -np.inf).argmax(axis=1)
        ends = np.arange(len(rows))[:, None], np.c_[times.argmin(axis=1), last]
        is_wide[rows] = fit.model[:, 1][ends].max(axis=1) > CUT_OFF_HEIGHT
        is_cut[rows] = (times[ends] * [-1, 1]).min(axis=1) < RUN_END_SIGMAS * sigma[rows]
        yields = scan_yields(near, fit, seconds[rows], sigma[rows])
        return *yields, *integrate(near, fit, model, method)

    parts = thread_map(first, [order[c] for c in chunks(len(order), MATCHES_A_CHUNK)], threads)
    times, yields, *columns = map(np.concatenate, zip(*parts, strict=True))
    back, dropouts = np.argsort(order), find_dropouts(times, yields)
    whole = Integrated(*(column[back] for column in columns))
    is_cut |= dropouts.touch(seconds - DROPOUT_SIGMAS * sigma, seconds + DROPOUT_SIGMAS * sigma)

    def second(rows: np.ndarray) -> None:
        far = trace(rows, FAR_SIGMAS * model.broad_sigma)
        times = far.seconds + seconds[rows, None, None]
        far.seconds[dropouts.touch(times, times)] = NO_SCAN_SECONDS
        fit = fit_peaks(far, seconds[rows], model, is_cut[rows])
        seen = fit.height.any(axis=1)
        for column, better in zip(whole, integrate(far, fit, model, method), strict=True):
            column[rows[seen]] = better[seen]
        # What lies wholly within a dropout keeps its intensity, but that is no quantity.
        whole.variance[rows[~seen]] = LOST_VARIANCE

    again = order[(is_wide | is_cut)[order]]
    if len(again):
        thread_map(second, [again[c] for c in chunks(len(again), MATCHES_A_CHUNK // 4)], threads)
    return whole
