"""The precursors that a protein database can give."""

from __future__ import annotations

import numpy as np

from maxdia_py.chemistry.digestion import Digest, digest
from maxdia_py.chemistry.masses import PROTON, RESIDUE_MASS
from maxdia_py.chemistry.modification import UNMODIFIED
from maxdia_py.errors import InputError
from maxdia_py.library import ragged
from maxdia_py.library.model import Fragments, Library, Peptides
from maxdia_py.library.peptides import (
    leucine_for_isoleucine,
    peptide_ids,
    peptide_mass,
    take_peptides,
)
from maxdia_py.library.prediction.modified_forms import modification_rules, modified_forms
from maxdia_py.library.quality import warn_of_channels
from maxdia_py.library.sequences.fasta import ProteinCatalog
from maxdia_py.library.sequences.protein_mapping import proteins_by_sequence, with_catalog_names
from maxdia_py.settings.digestion import DigestionSettings


def candidate_library(
    catalog: ProteinCatalog, settings: DigestionSettings, mz_range: tuple[float, float]
) -> Library:
    """Sorted entries that have as yet no spectrum, retention time or mobility."""
    lengths = settings.min_peptide_length, settings.max_peptide_length
    found = digest(catalog.sequences, settings.enzymes, settings.missed_cleavages, lengths)
    plain, occurrence, peptide = _distinct_peptides(found)
    starts_protein, ends_protein = (
        np.bincount(peptide, flags[occurrence], len(plain)) > 0
        for flags in (found.starts_protein, found.ends_protein)
    )
    forms, origin = modified_forms(plain, starts_protein, ends_protein, settings)
    order = np.unique(peptide_ids(forms), return_index=True)[1]
    charges = np.arange(settings.min_charge, settings.max_charge + 1, dtype=np.int8)
    mz = peptide_mass(forms)[order, None] / charges + PROTON
    row, column = np.nonzero((mz >= mz_range[0]) & (mz <= mz_range[1]))
    if len(row) == 0:
        raise InputError(
            f"The FASTA file gives no precursor between m/z {mz_range[0]:g} and {mz_range[1]:g}. "
            "Check enzymes, the peptide lengths and the charges in the settings."
        )
    protein_set, protein_sets = proteins_by_sequence(plain, catalog)
    unknown = np.full(len(row), np.nan, np.float32)
    library = Library(
        peptides=take_peptides(forms, order[row]),
        fragments=_no_fragments(len(row)),
        charge=charges[column],
        mz=mz[row, column],
        rt=unknown,
        mobility=unknown,
        precursor=np.arange(len(row), dtype=np.int32),
        protein_set=protein_set[origin[order[row]]],
        protein_sets=protein_sets,
    )
    warn_of_channels(library)
    return with_catalog_names(library, catalog)


def _distinct_peptides(found: Digest) -> tuple[Peptides, np.ndarray, np.ndarray]:
    """The sequences that have a mass, their occurrences, and the sequence of each of those.

    No spectrum tells I from L, so such twins are one sequence, spelt as it first occurs.
    """
    weightless = ragged.offsets_of(np.isnan(RESIDUE_MASS)[found.residues])
    occurrence = np.flatnonzero(weightless[found.start + found.length] == weightless[found.start])
    start, length = found.start[occurrence], found.length[occurrence]
    letters = leucine_for_isoleucine(found.residues)[ragged.ranges(start, length)]
    peptide, sequences = ragged.encode(ragged.to_strings(ragged.offsets_of(length), letters))
    first = np.unique(peptide, return_index=True)[1]
    offsets = ragged.offsets_of(length[first])
    residues = found.residues[ragged.ranges(start[first], length[first])]
    side_chains, termini = np.zeros(len(residues), np.uint16), np.zeros(len(sequences), np.uint16)
    plain = Peptides(offsets, residues, side_chains, termini, termini, (UNMODIFIED,))
    return plain, occurrence, peptide


def _no_fragments(entries: int) -> Fragments:
    numbers, codes = np.zeros(0, np.float32), np.zeros(0, np.uint8)
    return Fragments(
        np.zeros(entries + 1, np.int64), numbers, numbers, codes, codes, codes, numbers
    )


def check_digestion(settings: DigestionSettings) -> None:
    """Raise now what `candidate_library` would raise about the settings later."""
    modification_rules(settings)
