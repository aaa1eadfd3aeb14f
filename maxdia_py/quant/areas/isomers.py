"""The part of a shared ion's signal that belongs to one of two overlapping isomers."""

from __future__ import annotations

import numpy as np

from maxdia_py.peaks.elution import elution_profile
from maxdia_py.quant.areas.integration_kernels import IonTraces
from maxdia_py.rescoring.localised import Overlaps

LEAST_PROFILE = 0.01
"""Real peaks have longer tails than the model, so far from both apexes the heights decide."""


def remove_other_isomers(
    traces: IonTraces, rows: np.ndarray, seconds: np.ndarray, overlaps: Overlaps, sigma: float
) -> None:
    """For the matches of these rows and times. The precursor and most fragments are shared.

    Each scan of a shared ion is divided as the two elution peaks stand there, whose times and
    heights come from the ions that only one isomer has.
    """
    match = np.flatnonzero(np.isin(rows, overlaps.row))
    other = Overlaps(*(column[np.searchsorted(overlaps.row, rows[match])] for column in overlaps))
    times = traces.seconds[match].astype(float)
    own, theirs = (
        elution_profile((times - apex[:, None, None]) / sigma) + LEAST_PROFILE
        for apex in (np.zeros(len(match)), other.seconds - seconds[match])
    )
    share = (own / (own + other.height[:, None, None] * theirs))[:, traces.level]
    is_own = (other.own_fragments[:, None] >> np.arange(len(traces.level)) & 1) * traces.level > 0
    traces.intensity[match] *= np.where(is_own[:, :, None], 1, share)
