"""Selecting, joining, weighing and comparing peptides."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from maxdia_py.chemistry.masses import PROTON, RESIDUE_MASS, WATER
from maxdia_py.chemistry.modification import UNMODIFIED, Modification, stacked
from maxdia_py.library import ragged
from maxdia_py.library.model import Peptides
from maxdia_py.parallel import chunks

NANODALTON = 1e-9
SPECTRA_AT_ONCE = 4000
"""Few enough that the working arrays stay in the processor's cache."""


def take_peptides(peptides: Peptides, rows: ragged.Rows) -> Peptides:
    offsets, residues, mods = ragged.take(
        peptides.offsets, rows, peptides.residues, peptides.residue_mods
    )
    return Peptides(
        offsets,
        residues,
        mods,
        peptides.nterm_mod[rows],
        peptides.cterm_mod[rows],
        peptides.modifications,
    )


def concatenate_peptides(parts: Sequence[Peptides]) -> Peptides:
    """Modifications of one name become one, and are listed in the order of their names."""
    by_name = {found.name: found for part in reversed(parts) for found in part.modifications}
    modifications = tuple(by_name[name] for name in sorted(by_name))
    parts = [_renumbered(part, modifications) for part in parts]
    return Peptides(
        ragged.join_offsets([part.offsets for part in parts]),
        np.concatenate([part.residues for part in parts]),
        np.concatenate([part.residue_mods for part in parts]),
        np.concatenate([part.nterm_mod for part in parts]),
        np.concatenate([part.cterm_mod for part in parts]),
        modifications,
    )


def without_unused_modifications(peptides: Peptides) -> Peptides:
    """With the modifications that occur alone, in the order of their names."""
    used = np.zeros(len(peptides.modifications), bool)
    for numbers in (peptides.residue_mods, peptides.nterm_mod, peptides.cterm_mod):
        used[numbers[numbers != 0]] = True
    by_name = {m.name: m for m, occurs in zip(peptides.modifications, used, strict=True) if occurs}
    by_name[UNMODIFIED.name] = UNMODIFIED
    return _renumbered(peptides, tuple(by_name[name] for name in sorted(by_name)))


def _renumbered(peptides: Peptides, modifications: tuple[Modification, ...]) -> Peptides:
    number_of = {found.name: number for number, found in enumerate(modifications)}
    numbers = np.array([number_of.get(old.name, 0) for old in peptides.modifications], np.uint16)
    if np.array_equal(numbers, np.arange(len(numbers))):
        return replace(peptides, modifications=modifications)
    return replace(
        peptides,
        residue_mods=numbers.take(peptides.residue_mods),
        nterm_mod=numbers[peptides.nterm_mod],
        cterm_mod=numbers[peptides.cterm_mod],
        modifications=modifications,
    )


def add_modification(
    slots: np.ndarray, at: np.ndarray, added: Modification, modifications: list[Modification]
) -> None:
    """Put `added` on top of whatever slots[at] hold. `modifications` grows as needed."""
    held = slots[at]
    for old in np.unique(held):
        both = stacked(modifications[old], added)
        names = [found.name for found in modifications]
        if both.name not in names:
            modifications.append(both)
        slots[at[held == old]] = [*names, both.name].index(both.name)


def mass_ladder(peptides: Peptides) -> np.ndarray:
    """The running sum of all modified residues' masses, from 0, in whole nanodaltons.

    Integers make the mass of a stretch exact, and so the same wherever its peptide stands.
    Terminal modifications count with the terminal residues.
    """
    return ragged.offsets_of(_residue_masses(peptides))


def _residue_masses(peptides: Peptides) -> np.ndarray:
    shifts = _nanodaltons(np.array([found.mass for found in peptides.modifications]))
    masses = _nanodaltons(RESIDUE_MASS).take(peptides.residues)
    modified = np.flatnonzero(peptides.residue_mods != 0)
    masses[modified] += shifts[peptides.residue_mods[modified]]
    filled = np.diff(peptides.offsets) > 0
    masses[peptides.offsets[:-1][filled]] += shifts[peptides.nterm_mod[filled]]
    masses[peptides.offsets[1:][filled] - 1] += shifts[peptides.cterm_mod[filled]]
    return masses


def _nanodaltons(masses: np.ndarray) -> np.ndarray:
    return np.rint(np.nan_to_num(masses) / NANODALTON).astype(np.int64)


def peptide_mass(peptides: Peptides) -> np.ndarray:
    """Neutral and monoisotopic, with all modifications."""
    parts = (take_peptides(peptides, rows) for rows in chunks(len(peptides), SPECTRA_AT_ONCE))
    sums = [ragged.row_sums(part.offsets, _residue_masses(part)) for part in parts]
    return np.concatenate(sums) * NANODALTON + WATER


def precursor_mz(peptides: Peptides, charge: np.ndarray) -> np.ndarray:
    return peptide_mass(peptides) / charge + PROTON


def leucine_for_isoleucine(residues: np.ndarray) -> np.ndarray:
    return np.where(residues == ord("I"), np.uint8(ord("L")), residues)


def sequence_ids(peptides: Peptides) -> np.ndarray:
    """int32 from 0, in alphabetical order; equal for equal plain sequences, with I = L."""
    sequences = ragged.to_strings(peptides.offsets, leucine_for_isoleucine(peptides.residues))
    return pc.rank(sequences, tiebreaker="dense").to_numpy().astype(np.int32) - 1


def peptide_ids(peptides: Peptides) -> np.ndarray:
    """int32 from 0, in order of sequence and modifications; equal for equal modified peptides."""
    sequence = pc.rank(ragged.to_strings(peptides.offsets, peptides.residues), tiebreaker="dense")
    side_chains = ragged.to_strings(2 * peptides.offsets, peptides.residue_mods.astype(">u2"))
    state, states = ragged.encode(side_chains.view("binary"))
    keys = (
        sequence.to_numpy(),
        peptides.nterm_mod,
        pc.rank(states).to_numpy()[state],
        peptides.cterm_mod,
    )
    order = np.lexsort(keys[::-1])
    ids = np.empty(len(peptides), np.int32)
    ids[order] = np.cumsum(ragged.starts_of_runs(*(key[order] for key in keys))) - 1
    return ids


def missed_cleavages(peptides: Peptides, after: str = "KR", not_before: str = "") -> np.ndarray:
    """Cleavage sites inside each peptide. The defaults are those of Trypsin/P."""
    is_site = _are_among(peptides.residues, after)
    is_site[:-1] &= ~_are_among(peptides.residues[1:], not_before)
    is_site[peptides.offsets[1:] - 1] = False
    return ragged.row_sums(peptides.offsets, is_site).astype(np.int16)


def _are_among(residues: np.ndarray, letters: str) -> np.ndarray:
    are_among = np.zeros(len(residues), bool)
    for letter in letters.encode():
        are_among |= residues == letter
    return are_among
