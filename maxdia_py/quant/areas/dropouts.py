"""Moments at which the spray failed. Their scans say nothing about the peaks that they cut."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.peaks.elution import APEX, elution_profile
from maxdia_py.quant.areas.integration_kernels import SEEN_ABOVE, Fit, IonTraces

WITNESSES = 15  # consecutive points on peaks, most of which must be low
LOW_YIELD = 0.35
CLEAR_FLOORS = 3.0  # a point that should be lower is too easily lost to bear witness


class Dropouts(NamedTuple):
    start: np.ndarray  # seconds, rising
    end: np.ndarray

    def touch(self, earliest: np.ndarray, latest: np.ndarray) -> np.ndarray:
        """Whether any dropout overlaps each of these spans of time."""
        return np.searchsorted(self.start, latest, "right") > np.searchsorted(self.end, earliest)


NO_DROPOUTS = Dropouts(np.zeros(0), np.zeros(0))


def scan_yields(
    traces: IonTraces, fit: Fit, seconds: np.ndarray, sigma: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The time of each point on a match's best fragment, and its height over what is usual there.

    `sigma` is the usual width, since a peak that a dropout cuts is fitted as a narrow one.
    """
    offsets, rows = traces.seconds[:, 1], np.arange(len(seconds))
    usual = elution_profile((offsets - fit.shape[:, APEX, None]) / sigma[:, None])
    best = np.where(traces.level == 1, fit.height / (1 + fit.misfit), -1).argmax(axis=1)
    expected = fit.height[rows, best, None] * usual
    clear = (usual > SEEN_ABOVE) & (expected > CLEAR_FLOORS * traces.floor[:, 1])
    return (seconds[:, None] + offsets)[clear], traces.intensity[rows, best][clear] / expected[
        clear
    ]


def find_dropouts(seconds: np.ndarray, yields: np.ndarray) -> Dropouts:
    """Where most peaks that elute together fall far short of their course, in whichever window."""
    if len(seconds) < WITNESSES:
        return NO_DROPOUTS
    # The points of one scan are one moment, whatever their order.
    moments, moment = np.unique(seconds.round(3), return_inverse=True)
    points = np.append(0, np.cumsum(np.bincount(moment)))
    low = np.append(0, np.cumsum(np.bincount(moment, yields < LOW_YIELD)))
    middle = (points[1:] + points[:-1]) / 2
    first = (np.searchsorted(points, middle - WITNESSES / 2, "right") - 1).clip(min=0)
    last = np.searchsorted(points, middle + WITNESSES / 2).clip(max=len(moments))
    failed = 2 * (low[last] - low[first]) > points[last] - points[first]
    edges = np.flatnonzero(np.diff(failed, prepend=False, append=False))
    between = np.r_[moments[0] - 1e-3, (moments[1:] + moments[:-1]) / 2, moments[-1] + 1e-3]
    return Dropouts(between[edges[::2]], between[edges[1::2]])
