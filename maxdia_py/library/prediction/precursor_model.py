"""Retention time or mobility: an additive model of the residues, then boosted trees."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xgboost

from maxdia_py.library import ragged
from maxdia_py.library.model import Library, Peptides
from maxdia_py.library.prediction import prior, residues

_BINS = 64
_PARAMETERS = {
    "nthread": 1,
    "tree_method": "hist",
    "max_bin": _BINS,
    "max_depth": 5,
    "eta": 0.08,
    "lambda": 20.0,
    "min_child_weight": 10,
    "base_score": 0.0,
}
_MOST_TREES = 300
_EXAMPLES_PER_TREE = 25
_RIDGE = 20.0
_PRIOR_TERMS = 3
_OUTLIER_SPREADS = 3.0
_HELIX_TURN = np.deg2rad(100)
_LETTER_NUMBER = np.zeros(256, np.int64)
_LETTER_NUMBER[list(residues.AMINO_ACIDS.encode())] = 1 + np.arange(len(residues.AMINO_ACIDS))
_LETTERS = _LETTER_NUMBER.max() + 1


@dataclass(frozen=True)
class PrecursorModel:
    coefficients: np.ndarray
    trees: xgboost.Booster
    modifications: tuple[str, ...]
    """Those seen in training."""

    def predict(self, entries: Library) -> np.ndarray:
        terms = _additive_terms(entries, self.modifications)
        additive = _weighted_sums(terms, self.coefficients)
        return additive + self.trees.inplace_predict(_tree_features(entries, terms, additive))


def fit_precursor_model(entries: Library, observed: np.ndarray) -> PrecursorModel:
    modifications = tuple(found.name for found in entries.peptides.modifications[1:])
    terms = _additive_terms(entries, modifications)
    coefficients, weight = _robust_ridge(terms.astype(float), observed)
    additive = _weighted_sums(terms, coefficients)
    table = xgboost.QuantileDMatrix(
        _tree_features(entries, terms, additive),
        observed - additive,
        weight=weight,
        max_bin=_BINS,
        nthread=1,
    )
    trees = min(_MOST_TREES, 1 + len(observed) // _EXAMPLES_PER_TREE)
    return PrecursorModel(coefficients, xgboost.train(_PARAMETERS, table, trees), modifications)


def _weighted_sums(terms: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """Not a matrix product, whose rounding depends on the threads of the BLAS library."""
    return (terms * coefficients).sum(axis=1).astype(np.float32)


def _robust_ridge(terms: np.ndarray, observed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients, and weights that are low for what are probably false matches."""
    penalty = np.full(terms.shape[1], _RIDGE)
    penalty[:_PRIOR_TERMS] = 1e-3
    weight = np.ones(len(observed))
    for _ in range(3):
        weighted = terms * weight[:, None]
        normal = np.einsum("ij,ik->jk", weighted, terms) + np.diag(penalty)
        coefficients = np.linalg.solve(normal, np.einsum("ij,i->j", weighted, observed))
        error = np.abs(observed - _weighted_sums(terms, coefficients))
        limit = _OUTLIER_SPREADS * 1.4826 * np.median(error) + 1e-9
        weight = (limit / np.maximum(error, limit)) ** 2
    return coefficients, weight


def _additive_terms(entries: Library, modifications: tuple[str, ...]) -> np.ndarray:
    """A constant and the two priors, which are not shrunk, then counts of residues."""
    peptides, count = entries.peptides, len(entries)
    length = np.diff(peptides.offsets)
    letter, row = _LETTER_NUMBER[peptides.residues], ragged.row_of_items(peptides.offsets)
    composition = np.bincount(row * _LETTERS + letter, minlength=count * _LETTERS)
    composition = composition.reshape(count, _LETTERS)
    first, last = peptides.offsets[:-1], peptides.offsets[1:] - 1
    hydrophobicity = residues.modified_hydrophobicity(peptides)
    near_ends = (np.minimum(first + 1, last), np.maximum(last - 1, first), last)
    columns = [
        np.ones(count),
        prior.retention(peptides),
        prior.mobility(entries.mz, entries.charge),
        composition,
        *_modification_counts(peptides, modifications),
        letter[first, None] == np.arange(_LETTERS),
        *(hydrophobicity[place] for place in near_ends),
        10 * np.log(length),
        entries.charge,
        entries.charge * entries.mz / 500,
        _helix_moment(peptides, hydrophobicity),
    ]
    return np.column_stack(columns).astype(np.float32)


def _modification_counts(peptides: Peptides, names: tuple[str, ...]) -> Iterator[np.ndarray]:
    for name in names:
        is_it = np.array([found.name == name for found in peptides.modifications], np.float32)
        on_side_chains = residues.peptide_sums(peptides, is_it[peptides.residue_mods])
        yield on_side_chains + is_it[peptides.nterm_mod] + is_it[peptides.cterm_mod]


def _positions(peptides: Peptides) -> np.ndarray:
    return ragged.ranges(np.zeros(len(peptides), np.int64), np.diff(peptides.offsets))


def _helix_moment(peptides: Peptides, hydrophobicity: np.ndarray) -> np.ndarray:
    """A helix with its hydrophobic residues on one face binds the column more strongly."""
    turn = np.exp(1j * _HELIX_TURN * np.arange(np.diff(peptides.offsets).max()))
    return np.abs(residues.peptide_sums(peptides, hydrophobicity * turn[_positions(peptides)]))


def _tree_features(entries: Library, terms: np.ndarray, additive: np.ndarray) -> np.ndarray:
    peptides, letters = entries.peptides, entries.peptides.residues
    length = np.diff(peptides.offsets)
    position = _positions(peptides)
    relative = (position + 0.5) / np.repeat(length, length)
    hydrophobicity, basic = residues.modified_hydrophobicity(peptides), residues.IS_BASIC[letters]
    hydrophobic = np.maximum(hydrophobicity, 0)

    def paired(left: np.ndarray, right: np.ndarray, distance: int) -> np.ndarray:
        return np.roll(left, distance) * right * (position >= distance)

    by_residue = [
        hydrophobicity,
        hydrophobicity * (position == 0),
        hydrophobicity * (relative - 0.5),
        basic,
        basic * (1 - relative),
        residues.IS_ACIDIC[letters],
        residues.IS_ACIDIC[letters] * (1 - relative),
        residues.HELIX_BREAKING[letters] / np.repeat(length, length),
        residues.HELIX_BREAKING[letters] * relative * (1 - relative),
        paired(basic, hydrophobic, 1) + paired(hydrophobic, basic, 1),
        *(paired(hydrophobic, hydrophobic, distance) for distance in (1, 2, 3, 4)),
    ]
    sums = [residues.peptide_sums(peptides, values) for values in by_residue]
    return np.column_stack([additive, terms[:, 1:], *sums]).astype(np.float32)
