"""How the experiments' quantities compare, for the page's charts."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np

from maxdia_py.output.agreement import log_quantities, principal_components, variation
from maxdia_py.output.report.diagnostics import evenly_spread, listed

SCATTER_VALUES, MOST_SCATTER_PROTEINS = 200_000, 3_000
MOST_CORRELATED = 500
_MISSING = -32768


def quantity_data(
    proteins: np.ndarray, correlation: np.ndarray, replicates: list[list[int]]
) -> dict[str, Any]:
    """`proteins` has a row for each target group and a column for each experiment."""
    shown = evenly_spread(proteins.shape[1], MOST_CORRELATED)
    sampled = evenly_spread(len(proteins), min(MOST_SCATTER_PROTEINS, SCATTER_VALUES // len(shown)))
    return {
        "missing": listed(100 * (proteins <= 0).sum(axis=0) / max(len(proteins), 1), 1),
        "variation": _variation_data(100 * variation(proteins, replicates)),
        "correlated": shown.tolist(),
        "correlation": _packed(correlation[np.ix_(shown, shown)], 10_000),
        "logs": _packed(log_quantities(proteins[np.ix_(sampled, shown)]).T, 100),
        "components": _component_data(proteins),
    }


def _variation_data(percent: np.ndarray) -> dict[str, Any] | None:
    if not len(percent):
        return None
    edges = np.linspace(0, 10 * np.ceil(np.quantile(percent, 0.95) / 10 + 0.1), 41)
    return {
        "edges": listed(edges, 2),
        "counts": np.histogram(np.minimum(percent, edges[-1]), edges)[0].tolist(),
        "median": round(float(np.median(percent)), 1),
    }


def _component_data(proteins: np.ndarray) -> dict[str, Any] | None:
    components = principal_components(proteins)
    if components is None:
        return None
    return {
        "experiments": components.experiments.tolist(),
        "proteins": components.proteins,
        "scores": listed(components.scores.T, 3),
        "explained": listed(100 * components.explained, 1),
    }


def _packed(matrix: np.ndarray, scale: int) -> dict[str, Any]:
    whole = np.where(np.isfinite(matrix), np.rint(matrix * scale), _MISSING).astype("<i2")
    return {"bytes": base64.b64encode(whole.tobytes()).decode(), "scale": scale}
