"""The calibration of one run, boiled down to a few kilobytes for the page's charts."""

from __future__ import annotations

from typing import Any

import numpy as np

from maxdia_py.output.run_summaries import Alignment, ScoreRound
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.quick_math import stable_order
from maxdia_py.rescoring.identifications import Identifications

HISTOGRAM_BINS = 50
TREND_BINS, LEAST_IN_TREND_BIN = 12, 20
CURVE_POINTS = 40
DOTS_IN_PAGE, LEAST_DOTS, MOST_DOTS = 50_000, 100, 1_500


def listed(values: np.ndarray, decimals: int) -> list:
    return np.nan_to_num(np.asarray(values, np.float64)).round(decimals).tolist()


def evenly_spread(count: int, most: int) -> np.ndarray:
    """Up to `most` of the numbers below `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def run_diagnostics(outcome: SearchOutcome, run: int, matches: Identifications) -> dict[str, Any]:
    """`matches` are the run's identified targets."""
    calibration, library = outcome.calibrations[run], outcome.library
    axes = {"mz": library.mz[matches.entry], "time": matches.seconds / 60}
    dots = int(np.clip(DOTS_IN_PAGE // len(outcome.matches), LEAST_DOTS, MOST_DOTS))
    return {
        "rounds": [_round(found) for found in calibration.rounds if len(found.targets)],
        "precursorMass": _errors(matches.uncalibrated_precursor_ppm, matches.precursor_ppm, axes),
        "fragmentMass": _errors(matches.uncalibrated_fragment_ppm, matches.fragment_ppm, axes),
        "retention": _alignment(
            library.rt[matches.entry], matches.seconds, calibration.retention, 60, dots
        ),
        "mobility": _alignment(
            library.mobility[matches.entry], matches.mobility, calibration.mobility, 1, dots
        ),
    }


def _round(found: ScoreRound) -> dict[str, Any]:
    """Without the empty bins above the best score."""
    bins = np.flatnonzero(found.targets + found.decoys).max(initial=0) + 1
    return {
        "name": found.name,
        "edges": listed(found.edges[: bins + 1], 2),
        "targets": found.targets[:bins].tolist(),
        "decoys": found.decoys[:bins].tolist(),
    }


def _errors(
    before: np.ndarray, after: np.ndarray, axes: dict[str, np.ndarray]
) -> dict[str, Any] | None:
    known = np.isfinite(before) & np.isfinite(after)
    if not known.any():
        return None
    errors = np.array([before[known], after[known]])
    low, high = np.quantile(errors, [0.002, 0.998])
    edges = np.linspace(low - 0.5, high + 0.5, HISTOGRAM_BINS + 1)
    return {
        "edges": listed(edges, 2),
        "before": np.histogram(errors[0], edges)[0].tolist(),
        "after": np.histogram(errors[1], edges)[0].tolist(),
        **{name: _trend(x[known], errors) for name, x in axes.items()},
    }


def _trend(x: np.ndarray, errors: np.ndarray) -> dict[str, list]:
    """Quartiles of the errors before and after, in bins of x that hold equal numbers."""
    bins = int(np.clip(len(x) // LEAST_IN_TREND_BIN, 1, TREND_BINS))
    size = len(x) // bins
    members = stable_order(x)[: bins * size].reshape(bins, size)
    before, after = np.sort(errors[:, members])[:, :, [size // 4, size // 2, 3 * size // 4]]
    return {
        "x": listed(x[members[:, size // 2]], 2),
        "before": listed(before.T, 2),
        "after": listed(after.T, 2),
    }


def _alignment(
    library: np.ndarray, observed: np.ndarray, fit: Alignment | None, unit: float, dots: int
) -> dict[str, Any] | None:
    known = np.flatnonzero(np.isfinite(library) & np.isfinite(observed))
    if not len(known):
        return None
    shown = known[:: -(-len(known) // dots)]
    x, y = library[shown], observed[shown]
    points = {"x": listed(x, 3), "y": listed(y / unit, 3)}
    if fit is None:
        return points
    grid = np.linspace(library[known].min(), library[known].max(), CURVE_POINTS)
    curve = {
        "x": listed(grid, 3),
        "y": listed(np.interp(grid, fit.library, fit.observed) / unit, 3),
        "tolerance": listed(np.interp(grid, fit.library, fit.tolerance) / unit, 4),
    }
    deviation = y - np.interp(x, fit.library, fit.observed)
    return points | {"deviation": listed(deviation / unit, 4), "fit": curve}
