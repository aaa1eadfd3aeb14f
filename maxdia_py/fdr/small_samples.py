"""How many false targets to expect above the best decoy, where counting decoys says only "one".

That one keeps a list of under 100 from ever reaching 1 %. Each function here gives `q_values` a
model's figure to put in its place.
"""

from __future__ import annotations

import numpy as np

TAIL_DECOYS = 20
TAIL_CAUTION = 2.0
"""The tail is taken to be this much longer than it was measured, in case it is not exponential."""


def false_by_decoy_tail(scores: np.ndarray, is_decoy: np.ndarray) -> np.ndarray:
    """For each row, the false targets expected at or above its score, at most 1.

    Let the k best decoys exceed the next one by S in sum. If the tail is exponential, a false
    match that beats the best decoy does so by more than x with probability (1 + x / S) ** -k,
    whatever the tail's scale. The fewer the decoys, the slower that falls.
    """
    decoys = np.sort(scores[is_decoy].astype(float))
    best = decoys[-min(TAIL_DECOYS, len(decoys) // 2) - 1 :]  # the lower half is no tail
    if len(best) < 2 or best[-1] == best[0]:
        return np.ones(len(scores))
    lead = np.maximum(scores - best[-1], 0)
    return (1 + lead / (TAIL_CAUTION * (best - best[0]).sum())) ** (1.0 - len(best))


def false_by_posteriors(scores: np.ndarray, is_decoy: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The same, as the sum of the posterior `errors` of the targets that are at least as good."""
    levels, level = np.unique(-scores, return_inverse=True)
    return np.minimum(np.cumsum(np.bincount(level, errors * ~is_decoy, len(levels))), 1.0)[level]
