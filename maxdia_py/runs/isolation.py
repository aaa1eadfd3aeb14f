"""The edges of isolation windows, from a table or from their centres alone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from maxdia_py.runs.scan import Malformed, Range

_SHORTEST_SWEEP = 3


def from_table(windows: Sequence[Range], table: Sequence[Range]) -> dict[Range, Range]:
    """For each window of the file, the row of the table that is centred nearest to it."""
    rows = np.array(table)
    found = {}
    for window in windows:
        centre = sum(window) / 2
        low, high = table[int(np.abs(rows.mean(axis=1) - centre).argmin())]
        if not low <= centre <= high:
            raise Malformed(
                f"the window around m/z {centre:.2f} is not in the table of isolation windows",
                "Add it to the table, or leave `isolation_windows` unset.",
            )
        found[window] = low, high
    return found


def inferred_edges(centres_in_time: Sequence[float]) -> dict[float, Range]:
    """Edges for each centre, such that the windows of one sweep across m/z lie side by side.

    A staggered method has two sweeps, so its windows come out twice as wide as their spacing.
    """
    edges: dict[float, Range] = {}
    for sweep in _sweeps(centres_in_time):
        bounds = np.round(_bounds(np.array(sweep)), 3).tolist()
        edges |= dict(zip(sweep, pairwise(bounds), strict=True))
    return edges


def _sweeps(centres_in_time: Sequence[float]) -> list[list[float]]:
    """Chains of centres that usually follow one another in one direction."""
    steps = Counter(pair for pair in pairwise(centres_in_time) if pair[0] != pair[1])
    rising = 2 * sum(n for (a, b), n in steps.items() if b > a) >= steps.total()
    after: dict[float, float] = {}
    before: dict[float, float] = {}
    for (first, second), _ in steps.most_common():
        if first not in after and second not in before:
            after[first], before[second] = second, first
    onward = {a: b for a, b in after.items() if (b > a) == rising}
    centres = sorted(set(centres_in_time))
    sweeps = []
    for start in sorted(set(centres) - set(onward.values())):
        sweep = [start]
        while sweep[-1] in onward:
            sweep.append(onward[sweep[-1]])
        sweeps.append(sorted(sweep))
    # Windows in random order form many short chains.
    return sweeps if min(map(len, sweeps)) >= _SHORTEST_SWEEP else [centres]


def _bounds(centres: np.ndarray) -> np.ndarray:
    """Each centre is the middle of two bounds, so the first bound fixes all others.

    It is chosen to make neighbouring widths most alike. If no such bounds exist, the windows are
    taken to meet half way between their centres.
    """
    middles = (centres[1:] + centres[:-1]) / 2
    halfway = np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]
    sign = (-1.0) ** np.arange(len(halfway))
    bounds = sign * np.r_[0, np.cumsum(2 * centres * sign[1:])]
    bounds -= sign * np.median(np.diff(bounds, 2) / np.diff(sign, 2))
    return bounds if np.all(np.diff(bounds) > 0.3 * np.diff(halfway)) else halfway
