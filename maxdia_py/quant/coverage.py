"""Which precursors a sample's runs could have found at all.

A run may stop early, lose its spray for a while, or cover another range of m/z. It then finds far
less in that stretch than elsewhere, and a precursor that it missed there says nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxdia_py.quant.disk_matrix import Matrix

PRECURSORS_A_STRETCH, MOST_STRETCHES = 40, 100
COVERED = 0.5  # of the sample's best rate of finds: from here on a stretch counts in full


class Coverage(NamedTuple):
    stretch: list[np.ndarray]  # for each axis, that of each precursor
    share: list[np.ndarray]  # for each axis, float32 (stretch, sample), from 0 to 1

    def of(self, precursors: np.ndarray) -> np.ndarray:
        """(precursor, sample), from 0 to 1."""
        pairs = zip(self.stretch, self.share, strict=True)
        return np.prod([share[stretch[precursors]] for stretch, share in pairs], axis=0)


def find_coverage(found: Matrix, axes: Sequence[np.ndarray]) -> Coverage:
    """From `found` (sample, precursor), 0 if missed, and places on axes such as time and m/z."""
    samples, precursors = found.shape
    stretches = min(max(precursors // PRECURSORS_A_STRETCH, 1), MOST_STRETCHES)
    finds, coverage = sum(row > 0 for row in found), Coverage([], [])
    for places in axes:
        stretch = np.argsort(np.argsort(places, kind="stable")) * stretches // precursors
        rates = np.empty((stretches, samples), np.float32)
        for sample, own in enumerate(row > 0 for row in found):
            elsewhere = finds - own
            hits = np.bincount(stretch, elsewhere * own, stretches)
            rates[:, sample] = hits / np.maximum(np.bincount(stretch, elsewhere, stretches), 1)
        share = np.minimum((rates + 1e-6) / (COVERED * rates.max(axis=0) + 1e-6), 1)
        coverage.stretch.append(stretch)
        # The end of what was covered lies within a stretch, so the worse neighbour decides.
        padded = np.pad(share, ((1, 1), (0, 0)), "edge")
        coverage.share.append(np.minimum(share, np.minimum(padded[:-2], padded[2:])))
    return coverage
