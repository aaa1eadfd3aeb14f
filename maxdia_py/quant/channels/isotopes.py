"""Signals without the isotopes that other channels add to them."""

from __future__ import annotations

import numpy as np

from maxdia_py.channels.ions import Overlaps
from maxdia_py.matching.chromatograms import ISOTOPES
from maxdia_py.quant.precursors import Ions

ENVELOPE_ERROR = 0.25
"""Of an isotope's height, since the envelope is that of a peptide of average composition."""
LEAST_OWN_SHARE = 0.15
"""An ion that is almost all another channel's isotope is missing."""
TURNS, MOST_MERGED = 3, 1.5


def without_foreign_isotopes(ions: Ions, overlaps: Overlaps) -> Ions:
    """For ions (channel, match, ion). What is left of an ion keeps the error of the whole."""
    if not overlaps.share.any():
        return ions
    foreign = overlaps.foreign(ions.intensity)
    foreign *= _merged_shares(ions, foreign)
    left = ions.intensity - foreign
    is_seen = left > LEAST_OWN_SHARE * ions.intensity
    whole, part = (
        np.divide(each, left, out=np.ones_like(left), where=is_seen)
        for each in (ions.intensity, foreign)
    )
    variance = ions.variance * whole**2 + (ENVELOPE_ERROR * part) ** 2
    return Ions(left * is_seen, variance, ions.usable & is_seen)


def _merged_shares(ions: Ions, foreign: np.ndarray) -> np.ndarray:
    """For each ion, how much of the expected isotope the signals of its MS level hold.

    An isotope lies a few mDa from the ion, so the resolution decides that. It shows in the run: a
    match's ions have one ratio to the channel below, plus their own share of its isotopes.
    """
    is_pair = ions.usable[1:] & ions.usable[:-1]
    rows = (is_pair.sum(axis=2) > 1) & (foreign[1:] * is_pair).any(axis=2)
    below = np.where(is_pair, ions.intensity[:-1], 1)[rows].astype(float)
    ratio, added = ions.intensity[1:][rows] / below, foreign[1:][rows] / below
    is_ms1 = np.arange(foreign.shape[2]) >= foreign.shape[2] - ISOTOPES
    terms = np.stack([added * ~is_ms1, added * is_ms1, ratio])
    precision = (is_pair / (ions.variance[1:] + ions.variance[:-1]))[rows]
    usual = np.exp(np.average(np.log(ratio + 1e-9), axis=1, weights=precision, keepdims=True))
    weights = precision = precision / usual**2
    prior = np.eye(2) / ENVELOPE_ERROR**2
    for _ in range(TURNS):
        means = (terms * weights).sum(axis=2, keepdims=True) / weights.sum(axis=1, keepdims=True)
        centred = terms - means
        products = np.einsum("ami,bmi,mi->ab", centred[:2], centred, weights)
        shares = np.linalg.solve(products[:, :2] + prior, products[:, 2] + prior.diagonal())
        residual = centred[2] - np.tensordot(shares, centred[:2], 1)
        weights = precision / (1 + precision * residual**2)
    return shares.clip(0, MOST_MERGED)[is_ms1.astype(int)]
