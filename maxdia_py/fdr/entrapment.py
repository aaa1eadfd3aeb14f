"""Estimates of the false share from paired entrapments, after Wen et al. (2025)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Estimate(NamedTuple):
    """Of the matches accepted at one threshold, with T originals and E entrapments among them."""

    originals: int
    entrapments: int
    lower_bound: float
    """E / (T + E). It can show that an error rate is not held, never that it is."""
    combined: float
    """2 E / (T + E), an upper bound on average."""
    paired: float
    """(E + A + 2 B) / (T + E), a tighter one. A entrapments were accepted without their original,
    and B with it but at a higher score."""


def estimate(is_entrapment: np.ndarray, pair: np.ndarray, score: np.ndarray) -> Estimate:
    """From accepted matches. An original and its entrapment share a value of `pair`."""
    _, pair = np.unique(pair, return_inverse=True)
    original_score = np.full(len(pair), -np.inf)
    np.maximum.at(original_score, pair[~is_entrapment], score[~is_entrapment])
    rival = original_score[pair[is_entrapment]]
    entrapments, accepted = len(rival), max(len(pair), 1)
    alone = int(np.isinf(rival).sum())
    ahead = int((np.isfinite(rival) & (score[is_entrapment] > rival)).sum())
    return Estimate(
        originals=len(pair) - entrapments,
        entrapments=entrapments,
        lower_bound=entrapments / accepted,
        combined=2 * entrapments / accepted,
        paired=(entrapments + alone + 2 * ahead) / accepted,
    )
