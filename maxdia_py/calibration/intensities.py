"""The library's fragment intensities, adapted to a run's collision energy and transmission."""

from __future__ import annotations

import numpy as np

from maxdia_py.matching.queries import Queries
from maxdia_py.parallel import chunks

RIDGE = 10.0
TURNS = 4
NEAR_FLOOR = 0.5
"""Added to heights, in detection floors, so that a faint ion's absence says little."""
MZ_KNOTS = (150, 250, 400, 600, 850, 1150, 1500, 2000)
QUERIES_AT_ONCE = 2048


def adapt_intensities(
    queries: Queries, wanted: np.ndarray, examples: np.ndarray, heights: np.ndarray
) -> np.ndarray:
    """The intensities, with the `wanted` queries corrected by the examples' `heights`.

    The correction knows an ion's series, charge, place and m/z, and no residue. So it serves a
    decoy as it does a target. Half of the peptides are corrected by the other half.
    """
    adapted = queries.fragment_intensity.copy()
    for half in (0, 1):
        others = queries.lot[examples >> 1] % 2 != half
        weights = _fit(queries, examples[others], heights[others])
        own = wanted[queries.lot[wanted >> 1] % 2 == half]
        for part in chunks(len(own), QUERIES_AT_ONCE):
            correction = np.tensordot(weights, _terms(queries, own[part]), 1)
            spectra = adapted[own[part]] * np.exp(correction)
            adapted[own[part]] = spectra / spectra.max(axis=1, keepdims=True).clip(1e-9)
    return adapted


def _terms(queries: Queries, query: np.ndarray) -> np.ndarray:
    """float32 (term, query, slot)."""
    ordinal = queries.fragment_ordinal[query].astype(np.float32)
    is_y, residues = ordinal < 0, np.abs(ordinal)
    share = residues / queries.length[query >> 1, None]
    is_multiple = queries.fragment_charge[query] > 1
    is_high = np.broadcast_to(queries.charge[query >> 1, None] > 2, is_y.shape)
    level = np.log(queries.fragment_intensity[query] + np.float32(0.01)) / 2
    mz = queries.fragment_mz[query]
    terms = [level, is_multiple, is_multiple & is_high, is_y, is_y & is_high]
    for series in (is_y, ~is_y):
        terms += [series * each for each in (residues / 5, share, share**2, residues <= 2)]
        terms.append(series * is_high * share)
    for low, high in zip(MZ_KNOTS, MZ_KNOTS[1:], strict=False):
        terms.append(((mz - low) / (high - low)).clip(0, 1))
    return np.stack(terms, dtype=np.float32)


def _fit(queries: Queries, query: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Robust ridge regression of log intensities, with a free scale for each example."""
    library, terms = queries.fragment_intensity[query], _terms(queries, query)
    ridge, weights = RIDGE * np.eye(len(terms), dtype=np.float32), np.zeros(len(terms), np.float32)
    log_scale = np.log((heights.sum(axis=1) + NEAR_FLOOR) / library.sum(axis=1))
    for _ in range(TURNS):
        expected = library * np.exp(np.tensordot(weights, terms, 1) + log_scale[:, None])
        misfit = np.log((heights + NEAR_FLOOR) / (expected + NEAR_FLOOR))
        trust = expected / (expected + 4 * NEAR_FLOOR) / (1 + misfit**2)
        share = trust / trust.sum(axis=1, keepdims=True)
        mean_misfit, mean_terms = (
            (share * misfit).sum(axis=1),
            np.einsum("qs,tqs->tq", share, terms),
        )
        x = ((terms - mean_terms[..., None]) * np.sqrt(trust)).reshape(len(terms), -1)
        y = ((misfit - mean_misfit[:, None]) * np.sqrt(trust)).ravel()
        step = np.linalg.solve(x @ x.T + ridge, x @ y - ridge @ weights)
        weights, log_scale = weights + step, log_scale + mean_misfit - step @ mean_terms
    return weights.astype(np.float32)
