"""The error rate of the claim that a match is this exact form, and no near twin."""

from __future__ import annotations

import numpy as np

MOST_DOUBT = 0.1
"""A match whose rivals are likelier than this does not share in the confidence of the others."""


def peptidoform_q_values(
    rival_odds: np.ndarray, pep: np.ndarray, q_value: np.ndarray, is_decoy: np.ndarray
) -> np.ndarray:
    """The mean error among the targets with no higher one, and at least the precursor's `q_value`.

    A match is in error by chance or through a rival: e = 1 - (1 - pep) / (1 + rival_odds).
    """
    errors = 1 - (1 - pep) / (1 + rival_odds.astype(float))
    ranked = np.sort(errors[~is_decoy])
    accepted = np.searchsorted(ranked, errors, side="right")
    means = np.append(0, np.cumsum(ranked))[accepted] / np.maximum(accepted, 1)
    is_in_doubt = rival_odds > MOST_DOUBT / (1 - MOST_DOUBT)
    return np.maximum(np.where(is_in_doubt | (accepted == 0), errors, means), q_value)
