"""The channels of a labelled run, boiled down for the page's charts."""

from __future__ import annotations

from typing import Any

import numpy as np

from maxdia_py.output.report.diagnostics import listed
from maxdia_py.output.tables.channels import ratios_of
from maxdia_py.quant.channels.ratios import compared_channels
from maxdia_py.quant.model import RunChannels

RATIO_BINS = 50


def channel_data(run: RunChannels, identified: np.ndarray) -> dict[str, Any]:
    """Of the `identified` matches: how many have each channel, and each pair's log2 ratios."""
    values = run.normalised[:, identified]
    ratios = (ratios_of(*values[list(pair)]) for pair in compared_channels(len(values)))
    return {
        "precursors": (values > 0).sum(axis=1).tolist(),
        "ratios": [_histogram(np.log2(ratio[ratio > 0])) for ratio in ratios],
    }


def _histogram(logs: np.ndarray) -> dict[str, Any] | None:
    if not len(logs):
        return None
    low, median, high = np.quantile(logs, [0.005, 0.5, 0.995])
    counts, edges = np.histogram(logs, RATIO_BINS, (low - 0.25, high + 0.25))
    return {
        "median": round(float(median), 2),
        "range": listed(edges[[0, -1]], 3),
        "counts": counts.tolist(),
    }
