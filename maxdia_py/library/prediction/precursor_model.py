"""Retention time or mobility: an additive model of the residues, and a network for the rest."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from maxdia_py.library import ragged
from maxdia_py.library.model import Library, Peptides
from maxdia_py.library.prediction import bonds, prior, residues
from maxdia_py.library.prediction.network import (
    Inputs,
    Network,
    Schedule,
    fit_network,
    network_shapes,
)

SHAPES = network_shapes(bonds.TOKENS, bonds.NUMBERS, 1)
_SCHEDULE = Schedule(epochs=12, batch=24, rate=0.015, penalty=1.0)
_BOND_SHARE = 0.2
"""A bond's output of 1 moves the prediction by this many spreads of the additive model's error."""
_RIDGE = 20.0
_PRIOR_TERMS = 3
_OUTLIER_SPREADS = 3.0
_HELIX_TURN = np.deg2rad(100)
_LETTERS = 1 + len(residues.AMINO_ACIDS)


@dataclass(frozen=True)
class PrecursorModel:
    network: Network
    states: tuple[bonds.State, ...]
    modifications: tuple[str, ...]
    """Those seen in training."""
    coefficients: np.ndarray
    scales: np.ndarray
    """The mean and the spread of the additive model's values, and the spread of its error."""

    def predict(self, entries: Library) -> np.ndarray:
        additive = _weighted_sums(_additive_terms(entries, self.modifications), self.coefficients)
        inputs = _inputs(entries, self.states, additive, self.scales)
        correction = _summed(self.network.outputs(inputs), inputs.offsets)
        return (additive + self.scales[2] * correction).astype(np.float32)


def count_terms(modifications: int) -> int:
    """The number of a model's coefficients."""
    return _PRIOR_TERMS + 2 * _LETTERS + modifications + 7


def fit_precursor_model(entries: Library, observed: np.ndarray) -> PrecursorModel:
    modifications = tuple(found.name for found in entries.peptides.modifications[1:])
    observed = observed.astype(float)
    terms = _additive_terms(entries, modifications)
    coefficients = _robust_ridge(terms.astype(float), observed)
    additive = _weighted_sums(terms, coefficients)
    error = observed - additive
    scales = np.array([additive.mean(), additive.std() + 1e-9, _spread(error)], float)
    states, wanted = bonds.common_states(entries.peptides), error / scales[2]
    inputs = _inputs(entries, states, additive, scales)

    def slope_of(examples: slice, outputs: np.ndarray) -> np.ndarray:
        """Of Student's t with 4 degrees of freedom, on which false matches hardly pull."""
        offsets = inputs.offsets[examples.start : examples.stop + 1]
        miss = _summed(outputs, offsets - offsets[0]) - wanted[examples]
        return np.repeat(_BOND_SHARE * 5 * miss / (4 + miss**2), np.diff(offsets))[:, None]

    network = fit_network(inputs, SHAPES, slope_of, _SCHEDULE)
    return PrecursorModel(network, states, modifications, coefficients, scales)


def _inputs(
    entries: Library, states: tuple[bonds.State, ...], additive: np.ndarray, scales: np.ndarray
) -> Inputs:
    inputs = bonds.bond_inputs(entries.peptides, entries.charge, states)
    standard = (additive - scales[0]) / scales[1]
    inputs.numbers[:, bonds.CONTEXT] = np.repeat(standard.clip(-4, 4), np.diff(inputs.offsets))
    return inputs


def _summed(outputs: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    return _BOND_SHARE * np.bincount(ragged.row_of_items(offsets), outputs[:, 0], len(offsets) - 1)


def _spread(error: np.ndarray) -> float:
    return float(1.4826 * np.median(np.abs(error)) + 1e-9)


def _weighted_sums(terms: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    return (terms @ coefficients).astype(np.float32)


def _robust_ridge(terms: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Coefficients, to which what are probably false matches add little."""
    penalty = np.full(terms.shape[1], _RIDGE)
    penalty[:_PRIOR_TERMS] = 1e-3
    weight = np.ones(len(observed))
    for _ in range(3):
        weighted = terms * weight[:, None]
        normal = weighted.T @ terms + np.diag(penalty)
        coefficients = np.linalg.solve(normal, observed @ weighted)
        error = np.abs(observed - _weighted_sums(terms, coefficients))
        limit = _OUTLIER_SPREADS * _spread(error)
        weight = (limit / np.maximum(error, limit)) ** 2
    return coefficients


def _additive_terms(entries: Library, modifications: tuple[str, ...]) -> np.ndarray:
    """A constant and the two priors, which are not shrunk, then counts of residues."""
    peptides, count = entries.peptides, len(entries)
    length = np.diff(peptides.offsets)
    first, last = peptides.offsets[:-1], peptides.offsets[1:] - 1
    hydrophobicity = residues.modified_hydrophobicity(peptides)
    near_ends = (np.minimum(first + 1, last), np.maximum(last - 1, first), last)
    columns = [
        np.ones(count),
        prior.retention(peptides),
        prior.mobility(entries.mz, entries.charge),
        residues.composition(peptides),
        *_modification_counts(peptides, modifications),
        residues.LETTER_NUMBER[peptides.residues[first], None] == np.arange(_LETTERS),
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
