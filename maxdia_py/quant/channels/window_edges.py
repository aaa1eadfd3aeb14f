"""What a precursor's fragments lose when the edge of its window cuts off its heavier isotopes.

Between runs that loss cancels. Between channels, which lie at different m/z, it does not.
"""

from __future__ import annotations

import numpy as np

from maxdia_py.channels.ions import ChannelIons, Isolation
from maxdia_py.matching.chromatograms import ISOTOPES
from maxdia_py.quant.precursors import Ions

EDGE_OFFSETS = np.linspace(-0.4, 0.6, 11)
"""Th from the stated edge of a window to the true one."""
SLOPES = np.linspace(0, 1, 11)
"""The share of the precursor's loss that its monoisotopic fragments suffer."""
NOTABLE_LOSS, LEAST_PAIRS = 0.1, 50
REMAINING_ERROR = 0.3
"""Of a loss that was corrected."""


def with_whole_envelopes(own: Ions, ions: ChannelIons, isolation: Isolation) -> Ions:
    """For ions (channel, match, ion). The loss is fitted to how fragment and MS1 ratios differ."""
    stated = np.log(isolation.passed_share(ions, 0.0))
    (fragments, of_fragments), (ms1, of_ms1) = (
        _log_ratios(Ions(*(part[..., level] for part in own)))
        for level in (slice(-ISOTOPES), slice(-ISOTOPES, None))
    )
    is_pair = np.isfinite(of_fragments + of_ms1)
    excess, scale = (fragments - ms1)[is_pair], np.sqrt(of_fragments + of_ms1)[is_pair]
    correction, doubt = np.zeros_like(stated), stated
    if np.count_nonzero(np.abs(np.diff(stated, axis=0))[is_pair] > NOTABLE_LOSS) >= LEAST_PAIRS:
        losses = [np.log(isolation.passed_share(ions, offset)) for offset in EDGE_OFFSETS]
        misfits = [
            np.log1p(
                ((excess - SLOPES[:, None] * np.diff(loss, axis=0)[is_pair]) / scale) ** 2
            ).sum(axis=1)
            for loss in losses
        ]
        offset, slope = np.unravel_index(np.argmin(misfits), np.shape(misfits))
        correction = -SLOPES[slope] * losses[offset]
        doubt = REMAINING_ERROR * np.minimum(stated, losses[offset])
    intensity, variance = own.intensity.copy(), own.variance.copy()
    intensity[..., :-ISOTOPES] *= np.exp(correction)[..., None]
    variance[..., :-ISOTOPES] += doubt[..., None] ** 2
    return Ions(intensity, variance, own.usable)


def _log_ratios(ions: Ions) -> tuple[np.ndarray, np.ndarray]:
    """(channel, match): of each channel over the one before, and its variance; inf for none."""
    logs = np.log(ions.intensity, where=ions.usable, out=np.zeros_like(ions.intensity))
    weights = (ions.usable[1:] & ions.usable[:-1]) / (ions.variance[1:] + ions.variance[:-1])
    with np.errstate(divide="ignore"):
        variance = 1 / weights.sum(axis=2)
    return (np.diff(logs, axis=0) * weights).sum(axis=2) * np.nan_to_num(variance), variance
