"""The precursors that a protein database can give."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.digestion import Digest, digest
from maxdia_py.chemistry.enzymes import MODES_WITHOUT_ENZYME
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
from maxdia_py.library.prediction.modified_forms import (
    modification_rules,
    modified_forms,
    note_replacements,
)
from maxdia_py.library.quality import warn_of_channels
from maxdia_py.library.sequences.fasta import ProteinCatalog
from maxdia_py.library.sequences.protein_mapping import (
    protein_sets_of,
    proteins_by_sequence,
    with_catalog_names,
)
from maxdia_py.parallel import do_jobs
from maxdia_py.settings.digestion import DigestionSettings


class DigestedForms(NamedTuple):
    plain: Peptides
    """Each sequence once."""
    forms: Peptides
    origin: np.ndarray  # a form, its row in `plain`
    peptide: np.ndarray  # an occurrence, its row in `plain`
    protein: np.ndarray  # an occurrence


def digested_forms(
    catalog: ProteinCatalog, settings: DigestionSettings, share: float = 1.0
) -> DigestedForms:
    """The modified peptides of the proteins, or those of a `share` of the sequences."""
    found = digest(
        catalog.sequences,
        settings.enzymes,
        settings.missed_cleavages,
        (settings.min_peptide_length, settings.max_peptide_length),
        mode=settings.enzyme_mode,
        share=share,
    )
    plain, occurrence, peptide = _distinct_peptides(found)
    starts_protein, ends_protein = (
        np.bincount(peptide, flags[occurrence], len(plain)) > 0
        for flags in (found.starts_protein, found.ends_protein)
    )
    forms, origin = modified_forms(plain, starts_protein, ends_protein, settings)
    return DigestedForms(plain, forms, origin, peptide, found.protein[occurrence])


def charge_states(
    mass: np.ndarray, settings: DigestionSettings, mz_range: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row in `mass`, the charge and the m/z of each precursor within the range."""
    charges = np.arange(settings.min_charge, settings.max_charge + 1, dtype=np.int8)
    mz = mass[:, None] / charges + PROTON
    row, column = np.nonzero((mz >= mz_range[0]) & (mz <= mz_range[1]))
    return row, charges[column], mz[row, column]


class Forms(NamedTuple):
    """The distinct modified peptides of a protein database, before any m/z range is known."""

    peptides: Peptides
    order: np.ndarray  # the distinct rows, sorted
    mass: np.ndarray  # beside `order`, as is the next
    protein_set: np.ndarray
    protein_sets: tuple[str, ...]


def candidate_forms(catalog: ProteinCatalog, settings: DigestionSettings) -> Forms:
    note_replacements(settings)
    digested = digested_forms(catalog, settings)
    forms = digested.forms
    (protein_set, protein_sets), order, mass = do_jobs(
        lambda: _protein_sets(digested, catalog, settings),
        lambda: np.unique(peptide_ids(forms), return_index=True)[1],
        lambda: peptide_mass(forms),
    )
    return Forms(forms, order, mass[order], protein_set[digested.origin[order]], protein_sets)


def candidate_library(
    catalog: ProteinCatalog, settings: DigestionSettings, mz_range: tuple[float, float]
) -> Library:
    return precursors_of(candidate_forms(catalog, settings), catalog, settings, mz_range)


def precursors_of(
    forms: Forms,
    catalog: ProteinCatalog,
    settings: DigestionSettings,
    mz_range: tuple[float, float],
) -> Library:
    """Sorted entries that have as yet no spectrum, retention time or mobility."""
    row, charge, mz = charge_states(forms.mass, settings, mz_range)
    if len(row) == 0:
        raise InputError(
            f"The FASTA file gives no precursor between m/z {mz_range[0]:g} and {mz_range[1]:g}. "
            "Check enzymes, the peptide lengths and the charges in the settings."
        )
    unknown = np.full(len(row), np.nan, np.float32)
    library = Library(
        peptides=take_peptides(forms.peptides, forms.order[row]),
        fragments=_no_fragments(len(row)),
        charge=charge,
        mz=mz,
        rt=unknown,
        mobility=unknown,
        precursor=np.arange(len(row), dtype=np.int32),
        protein_set=forms.protein_set[row],
        protein_sets=forms.protein_sets,
    )
    warn_of_channels(library)
    return with_catalog_names(library, catalog)


def _protein_sets(
    digested: DigestedForms, catalog: ProteinCatalog, settings: DigestionSettings
) -> tuple[np.ndarray, tuple[str, ...]]:
    if settings.enzyme_mode not in MODES_WITHOUT_ENZYME:
        return proteins_by_sequence(digested.plain, catalog)
    # Unspecific digestion has met every occurrence, and a listed peptide is no part of another.
    pairs = np.sort(digested.peptide.astype(np.int64) * len(catalog) + digested.protein)
    peptide, protein = np.divmod(pairs[ragged.starts_of_runs(pairs)], len(catalog))
    return protein_sets_of(peptide, protein, len(digested.plain), catalog)


def _distinct_peptides(found: Digest) -> tuple[Peptides, np.ndarray, np.ndarray]:
    """The sequences that have a mass, their occurrences, and the sequence of each of those.

    No spectrum tells I from L, so such twins are one sequence, spelt as it first occurs.
    """
    weightless = ragged.offsets_of(np.isnan(RESIDUE_MASS)[found.residues])
    occurrence = np.flatnonzero(weightless[found.start + found.length] == weightless[found.start])
    start, length = found.start[occurrence], found.length[occurrence]
    spelt = ragged.stretches(start, length, leucine_for_isoleucine(found.residues))
    peptide, sequences = ragged.encode(ragged.to_strings(*spelt))
    first = np.unique(peptide, return_index=True)[1]
    offsets, residues = ragged.stretches(start[first], length[first], found.residues)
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
    if not settings.enzymes and settings.enzyme_mode.startswith("semi"):
        raise InputError(
            f"enzyme_mode is {settings.enzyme_mode}, but enzymes is empty. Name an enzyme, or set "
            "enzyme_mode to unspecific."
        )
