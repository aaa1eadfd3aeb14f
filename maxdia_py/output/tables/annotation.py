"""The names of the reported precursors, peptides and protein groups, and their relations."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.chemistry.digestion import count_missed_cleavages
from maxdia_py.chemistry.masses import PROTON
from maxdia_py.library import ragged
from maxdia_py.library.entries import concatenate_libraries, take_library
from maxdia_py.library.model import Library
from maxdia_py.library.peptides import peptide_ids
from maxdia_py.library.sequences.fasta import ProteinCatalog
from maxdia_py.library.sequences.identifiers import is_contaminant
from maxdia_py.library.sequences.protein_lists import names_of_set
from maxdia_py.library.sequences.spelling import (
    modification_summaries,
    modified_sequences,
    plain_sequences,
)
from maxdia_py.output.libraries import identified_library
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables.columns import Columns, flags, integers, numbers, texts
from maxdia_py.output.tables.links import Links
from maxdia_py.proteins.model import DECOY_PREFIX


@dataclass(frozen=True)
class Annotation:
    """A form is a peptide with its modifications: a row of modificationSpecificPeptides.txt."""

    identified: Library  # see `identified_library`
    entries: Library  # one a precursor: the targets, then the decoys
    columns: Columns  # one row a precursor; each table picks from them
    group_columns: Columns
    form: np.ndarray  # of each precursor
    form_precursors: Links
    peptide_precursors: Links
    peptide_groups: Links
    group_peptides: Links
    leading_sequences: list[str]  # of each group's first protein; "" if unknown

    def pick(self, precursors: np.ndarray, *names: str) -> Columns:
        rows = pa.array(precursors)
        return {name: self.columns[name].take(rows) for name in names}


def annotate(outcome: SearchOutcome) -> Annotation:
    precursors, peptides = outcome.quantified.precursors, outcome.quantified.peptides
    groups, catalog = outcome.quantified.groups, outcome.catalog
    identified = identified_library(outcome)
    decoys = take_library(outcome.decoys, precursors.entry[precursors.decoy])
    entries = concatenate_libraries([identified, decoys])
    form_key = precursors.peptide.astype(np.int64) << 32 | peptide_ids(entries.peptides)
    forms, form = np.unique(form_key, return_inverse=True)
    peptide_groups = Links(peptides.offsets, peptides.groups)
    group_columns = _group_columns(outcome)
    columns = _precursor_columns(outcome, entries) | {
        name: column.take(precursors.peptide)
        for name, column in _peptide_columns(outcome, peptide_groups, group_columns).items()
    }
    columns["Peptide ID"], columns["Mod. peptide ID"] = integers(precursors.peptide), integers(form)
    columns["Precursor ID"] = integers(np.arange(len(entries)), missing=precursors.decoy)
    return Annotation(
        identified=identified,
        entries=entries,
        columns=columns,
        group_columns=group_columns,
        form=form,
        form_precursors=Links.of_owners(form, len(forms)),
        peptide_precursors=Links.of_owners(precursors.peptide, len(peptides)),
        peptide_groups=peptide_groups,
        group_peptides=Links.of_pairs(peptide_groups.targets, peptide_groups.rows, len(groups)),
        leading_sequences=[sequence_of(catalog, members[0]) for members in groups.members],
    )


def sequence_of(catalog: ProteinCatalog | None, protein: str) -> str:
    row = catalog.find(protein) if catalog and not protein.startswith(DECOY_PREFIX) else None
    return catalog.sequences[row] if catalog and row is not None else ""


def _precursor_columns(outcome: SearchOutcome, entries: Library) -> Columns:
    precursors, sequences = outcome.quantified.precursors, plain_sequences(entries.peptides)
    missed = count_missed_cleavages(sequences.to_pylist(), outcome.plan.settings.cutting_enzymes)
    proteins = texts(entries.protein_sets).take(entries.protein_set)
    numbers_of_sets, sets = ragged.encode(proteins)
    contaminant = np.array([_has_contaminant(outcome.catalog, s) for s in sets.to_pylist()], bool)
    return {
        "Sequence": sequences,
        "Length": integers(np.diff(entries.peptides.offsets)),
        "Modifications": modification_summaries(entries.peptides),
        "Modified sequence": modified_sequences(entries.peptides),
        "Missed cleavages": integers(missed),
        "Proteins": pc.if_else(precursors.decoy, "", proteins),
        "Charge": integers(entries.charge),
        "m/z": numbers(entries.mz, 6),
        "Mass": numbers((entries.mz - PROTON) * entries.charge, 5),
        "Experiment q-value": numbers(precursors.q_value),
        "Reverse": flags(precursors.decoy),
        "Potential contaminant": flags(contaminant[numbers_of_sets]),
    }


def _has_contaminant(catalog: ProteinCatalog | None, proteins: str) -> bool:
    for name in filter(None, proteins.split(";")):
        row = catalog.find(name) if catalog else None
        if is_contaminant(name) or (catalog and row is not None and catalog.contaminant[row]):
            return True
    return False


def _peptide_columns(outcome: SearchOutcome, peptide_groups: Links, of_groups: Columns) -> Columns:
    leading = texts([members[0] for members in outcome.quantified.groups.members])
    razor_group = outcome.quantified.peptides.razor_group
    razor = pa.array(razor_group, mask=razor_group < 0)
    return {
        "Leading proteins": peptide_groups.joined(leading),
        "Leading razor protein": leading.take(razor).fill_null(""),
        "Gene names": of_groups["Gene names"].take(razor).fill_null(""),
        "Protein names": of_groups["Protein names"].take(razor).fill_null(""),
        "Protein group IDs": peptide_groups.joined(),
    }


def _group_columns(outcome: SearchOutcome) -> Columns:
    groups, catalog = outcome.quantified.groups, outcome.catalog
    majority = [groups.majority_members(group) for group in range(len(groups))]
    rows = [
        [catalog.find(name) for name in names] if catalog and not decoy else []
        for names, decoy in zip(majority, groups.decoy, strict=True)
    ]

    named = [names_of_set(names, outcome.library.protein_names) for names in majority]

    def from_catalog(field: str) -> pa.Array:
        values = getattr(catalog, field, ())
        return _joined([values[row] for row in found if row is not None] for found in rows)

    return {
        "Protein IDs": _joined(groups.members),
        "Majority protein IDs": _joined(majority),
        "Protein names": texts([about.description for about in named]),
        "Gene names": texts([about.gene for about in named]),
        "Organisms": from_catalog("organisms"),
        "Fasta headers": from_catalog("headers"),
    }


def _joined(lists: Iterable[Sequence[str]]) -> pa.Array:
    return texts([";".join(dict.fromkeys(filter(None, names))) for names in lists])
