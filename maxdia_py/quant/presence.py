"""Whether a protein group is in an experiment at all.

Some of every run's matches are false, so a large protein that is absent from a sample often has a
match or two there. They give themselves away: at the level that they imply, the protein's other
precursors should have been found too. A protein that is merely faint keeps its best precursors and
loses those that sink below the detection limit, which counts for little against it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.library.ragged import starts_of_runs

BINS_A_LOG_UNIT, BINS = 2, 80
SUREST_FIND = 0.97  # even the strongest precursor is missed now and then
# A sample may hold only a part of the protein, so misses count no more than these log odds, plus
# what chance matches gain for each precursor that is tried.
MOST_DOUBT, CHANCE_GAIN = 9.0, 0.1


class Findings(NamedTuple):
    """One row a precursor, sorted by group, and one column a sample."""

    group: np.ndarray
    intensity: np.ndarray  # normalised; 0 if missing
    evidence: np.ndarray  # -log PEP of its matches; 0 if missing
    coverage: np.ndarray  # from 0 to 1: how far the sample's runs could have found it at all


def detection_counts(findings: Findings) -> np.ndarray:
    """(missed or found, sample, bin of expected intensity), for precursors that others found."""
    found, (place, elsewhere) = findings.intensity > 0, _expectations(findings)
    samples = found.shape[1]
    cells = (found * samples + np.arange(samples)) * BINS + place
    tried = (elsewhere > 0) & (findings.coverage > 0.5)
    return np.bincount(cells[tried], minlength=2 * samples * BINS).reshape(2, samples, BINS)


def detection_rates(counts: np.ndarray) -> np.ndarray:
    """(sample, bin): the chance to find a precursor, which can only rise with its intensity."""
    from scipy.optimize import isotonic_regression

    rates = np.zeros(counts.shape[1:])
    for rate, found, tried in zip(rates, counts[1], counts.sum(axis=0), strict=True):
        bins = np.flatnonzero(tried)
        rate[bins] = isotonic_regression(found[bins] / tried[bins], weights=tried[bins]).x
    return rates.clip(max=SUREST_FIND)


def presence(findings: Findings, rates: np.ndarray) -> np.ndarray:
    """The probability that each group is in each sample: its matches against its misses."""
    starts = np.flatnonzero(starts_of_runs(findings.group))
    missed, (place, elsewhere) = findings.intensity == 0, _expectations(findings)
    chance = np.minimum(rates[np.arange(missed.shape[1]), place], elsewhere) * missed
    chance *= findings.coverage
    doubt = np.add.reduceat(-np.log1p(-chance), starts)
    doubt = np.minimum(doubt, MOST_DOUBT + CHANCE_GAIN * np.add.reduceat(missed, starts))
    all_false = np.exp(-np.add.reduceat(findings.evidence, starts, dtype=np.float64))
    present = (1 - all_false) * np.exp(-np.minimum(doubt, 500))
    return present / (present + all_false)


def _expectations(findings: Findings) -> tuple[np.ndarray, np.ndarray]:
    """For each cell, the bin of its expected intensity, and how often other samples found it.

    Log intensities are fitted as a level for the group in the sample plus one for the precursor.
    The other samples have a say by their evidence for the group. Both results are 0 in a sample
    that has no match to the group.
    """
    is_first = starts_of_runs(findings.group)
    starts, group = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    found = findings.intensity > 0
    logs = np.log(findings.intensity, where=found, out=np.zeros_like(findings.intensity))
    weights = (findings.evidence + np.float32(0.01)) * found
    support = np.add.reduceat(weights, starts)[group]
    trusted, level = weights * support, np.zeros_like(logs)
    for _ in range(3):
        own = (trusted * (logs - level)).sum(axis=1) / (trusted.sum(axis=1) + 1e-20)
        level = np.add.reduceat(weights * (logs - own[:, None]), starts)[group] / (support + 1e-20)
    place = ((own[:, None] + level) * BINS_A_LOG_UNIT).clip(0, BINS - 1).astype(np.int64)
    votes = support * found
    others = support.sum(axis=1, keepdims=True) - support
    elsewhere = (votes.sum(axis=1, keepdims=True) - votes) / np.maximum(others, 1e-3)
    return place * (support > 0), elsewhere * (support > 0)
