"""Putting the retention times of several libraries on one scale."""

from __future__ import annotations

import logging
from collections.abc import Sequence

import numpy as np

from maxdia_py.library import ragged
from maxdia_py.library.model import Peptides
from maxdia_py.library.peptides import peptide_ids, take_peptides

logger = logging.getLogger(__name__)

MIN_SHARED_PEPTIDES = 8
_PEPTIDES_A_KNOT = 25
_MAX_KNOTS = 40
_LEAST_RANK_CORRELATION = 0.8
_LEAST_COVERAGE = 0.5
_MIN_PEPTIDES_FOR_COMPOSITION = 100
_COMPOSITION_SAMPLE = 20_000
_LEAST_COMPOSITION_CORRELATION = 0.5
_SAME_SCALE_SHARE = 0.1


def align_times(
    peptides: Peptides, rt: np.ndarray, origin: np.ndarray, names: Sequence[str]
) -> np.ndarray:
    """`rt` on the scale of the largest library. `origin` is each row's index into `names`."""
    peptide, rt = peptide_ids(peptides), rt.copy()
    waiting = [np.flatnonzero((origin == number) & np.isfinite(rt)) for number in range(len(names))]
    waiting = sorted((rows for rows in waiting if len(rows)), key=lambda r: (-len(r), rt[r].sum()))
    reference = np.full(peptide.max(initial=0) + 1, np.nan)
    aligned = np.zeros(0, np.int64)
    while waiting:
        shared = [np.isfinite(reference[peptide[rows]]).sum() for rows in waiting]
        rows = waiting.pop(int(np.argmax(shared)))
        if len(aligned):
            name = names[origin[rows[0]]]
            mapped = _by_shared_peptides(rt[rows], reference[peptide[rows]], name)
            rt[rows] = (
                _by_composition(peptides, rt, rows, aligned, name) if mapped is None else mapped
            )
        new = rows[np.isnan(reference[peptide[rows]])]
        reference[peptide[new]] = rt[new]
        aligned = np.append(aligned, rows)
    return rt


def _by_shared_peptides(own: np.ndarray, reference: np.ndarray, name: str) -> np.ndarray | None:
    """A rising curve through the medians of bins of shared peptides, straight beyond its ends."""
    shared = np.isfinite(reference)
    x, y = own[shared].astype(np.float64), reference[shared]
    if len(x) < MIN_SHARED_PEPTIDES or np.ptp(x) <= _LEAST_COVERAGE * _span(own):
        return None
    if np.corrcoef(x.argsort().argsort(), y.argsort().argsort())[0, 1] < _LEAST_RANK_CORRELATION:
        return None
    bins = np.array_split(np.lexsort((y, x)), np.clip(len(x) // _PEPTIDES_A_KNOT, 2, _MAX_KNOTS))
    knots_x, knots_y = (np.array([np.median(values[b]) for b in bins]) for values in (x, y))
    if knots_x[-1] == knots_x[0]:
        return None
    knots_y = np.maximum.accumulate(knots_y)
    slope = (knots_y[-1] - knots_y[0]) / (knots_x[-1] - knots_x[0])
    logger.info("%s: retention times are aligned by %d shared peptides.", name, len(x))
    return np.interp(own, knots_x, knots_y) + slope * (own - own.clip(knots_x[0], knots_x[-1]))


def _by_composition(
    peptides: Peptides, rt: np.ndarray, rows: np.ndarray, aligned: np.ndarray, name: str
) -> np.ndarray:
    """For libraries of different organisms: peptides that are alike in composition elute alike.

    Each library's times are related to one additive hydrophobicity, which links the two scales.
    That link is rough, so times that it would hardly change are taken to be on one scale already.
    """
    own = rt[rows]
    if min(len(rows), len(aligned)) >= _MIN_PEPTIDES_FOR_COMPOSITION and np.ptp(own) > 0:
        samples = [r[:: max(1, len(r) // _COMPOSITION_SAMPLE)] for r in (aligned, rows)]
        compositions = [_composition(take_peptides(peptides, sample)) for sample in samples]
        times = [rt[sample].astype(np.float64) for sample in samples]
        weights = np.linalg.lstsq(compositions[0], times[0])[0]
        hydrophobicity = [composition @ weights for composition in compositions]
        if np.corrcoef(times[1], hydrophobicity[1])[0, 1] >= _LEAST_COMPOSITION_CORRELATION:
            slope, intercept = np.polyfit(times[0], hydrophobicity[0], 1)
            mapped = (
                np.polyval(np.polyfit(times[1], hydrophobicity[1], 1), own) - intercept
            ) / slope
            if np.quantile(np.abs(mapped - own), 0.9) < _SAME_SCALE_SHARE * _span(times[0]):
                logger.info(
                    "%s shares few peptides with the others, but has their time scale.", name
                )
                return own
            logger.warning(
                "%s shares few peptides with the other libraries, so its retention times are "
                "aligned only roughly, by amino acid composition.",
                name,
            )
            return mapped
    logger.warning(
        "%s shares too few peptides with the other libraries to align its retention times. They "
        "are used as they are, which is right only if the libraries have one time scale.",
        name,
    )
    return own


def _composition(peptides: Peptides) -> np.ndarray:
    counts = np.zeros((len(peptides), 27))
    np.add.at(counts, (ragged.row_of_items(peptides.offsets), peptides.residues - ord("A")), 1)
    counts[:, -1] = 1
    return counts


def _span(times: np.ndarray) -> float:
    return float(np.ptp(np.quantile(times, [0.05, 0.95])))
