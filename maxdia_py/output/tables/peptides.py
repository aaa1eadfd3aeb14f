"""peptides.txt and modificationSpecificPeptides.txt."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables.annotation import Annotation
from maxdia_py.output.tables.channels import (
    ChannelTotals,
    ratio_names,
    ratios_of,
    sample_names,
    side_by_side,
)
from maxdia_py.output.tables.columns import (
    Columns,
    integers,
    numbers,
    quantities,
    significant,
    texts,
)
from maxdia_py.output.tables.links import Links
from maxdia_py.output.tables.precursor_totals import PrecursorTotals
from maxdia_py.output.tables.rollup import Evidence, named_columns, row_blocks
from maxdia_py.quant.channels.ratios import compared_channels

_PROTEIN = ("Proteins", "Leading razor protein", "Gene names", "Protein names")
_FLAGS = ("Reverse", "Potential contaminant")
_PROTEIN_END = "-"


def peptide_blocks(
    outcome: SearchOutcome, names: Annotation, totals: PrecursorTotals
) -> Iterator[Columns]:
    peptides = outcome.quantified.peptides
    mass = _mass_without_variable_modifications(names)
    for rows in row_blocks(len(peptides), 2 * len(outcome.matches)):
        precursors = names.peptide_precursors.take(rows)
        first, evidence = precursors.first, Evidence.of(totals, precursors)
        sequences = names.columns["Sequence"].take(first)
        proteins = [
            names.leading_sequences[group] if group >= 0 else ""
            for group in peptides.razor_group[rows].tolist()
        ]
        yield {
            "Sequence": sequences,
            **_places(sequences.to_pylist(), proteins),
            "First amino acid": pc.utf8_slice_codeunits(sequences, 0, 1),
            "Last amino acid": pc.utf8_slice_codeunits(sequences, -1),
            **names.pick(first, "Length", "Missed cleavages"),
            "Mass": numbers(mass[first], 5),
            **names.pick(first, *_PROTEIN),
            **_measured(outcome, names, totals, precursors, evidence),
            "id": integers(np.arange(rows.start, rows.stop)),
            **names.pick(first, "Protein group IDs"),
            "Mod. peptide IDs": precursors.mapped(names.form).joined(),
            "Evidence IDs": evidence.ids(),
        }


def form_blocks(
    outcome: SearchOutcome, names: Annotation, totals: PrecursorTotals
) -> Iterator[Columns]:
    for rows in row_blocks(len(names.form_precursors), 2 * len(outcome.matches)):
        precursors = names.form_precursors.take(rows)
        first, evidence = precursors.first, Evidence.of(totals, precursors)
        identity = ("Sequence", "Modifications", "Modified sequence", "Mass", "Missed cleavages")
        best_known = precursors.targets[
            np.lexsort((-totals.identifications[precursors.targets], precursors.rows))
        ][precursors.offsets[:-1]]
        yield {
            **names.pick(first, *identity, *_PROTEIN),
            "Calibrated retention time": numbers(totals.calibrated_rt[best_known], 4),
            **_measured(outcome, names, totals, precursors, evidence),
            "id": integers(np.arange(rows.start, rows.stop)),
            **names.pick(first, "Protein group IDs", "Peptide ID"),
            "Evidence IDs": evidence.ids(),
        }


def _measured(
    outcome: SearchOutcome,
    names: Annotation,
    totals: PrecursorTotals,
    precursors: Links,
    evidence: Evidence,
) -> Columns:
    """The columns that both tables share."""
    reported, first = outcome.quantified.precursors, precursors.first
    experiments = outcome.plan.design.experiments
    intensity = precursors.in_order().reduce(
        np.add, totals.intensity[:, precursors.targets].T, np.float64
    )
    proteins = names.columns["Proteins"].take(first)
    one_protein = pc.and_not(pc.not_equal(proteins, ""), pc.match_substring(proteins, ";"))
    return {
        "Unique (Groups)": _yes_or_no(outcome.quantified.peptides.unique[reported.peptide[first]]),
        "Unique (Proteins)": _yes_or_no(one_protein),
        "Charges": precursors.mapped(names.entries.charge).joined(),
        "PEP": significant(precursors.reduce(np.minimum, totals.pep)),
        "Best precursor q-value": numbers(precursors.reduce(np.minimum, reported.q_value)),
        "Peptidoform q-value": numbers(precursors.reduce(np.minimum, totals.peptidoform_q_value)),
        "Score": numbers(precursors.reduce(np.maximum, totals.score), 4),
        **named_columns("Experiment", experiments, evidence.counts(outcome), integers),
        "Intensity": significant(intensity.sum(axis=1)),
        **named_columns("Intensity", experiments, intensity, significant),
        **(_channels(outcome, totals.channels, precursors) if totals.channels else {}),
        "MS/MS count": integers(precursors.reduce(np.add, totals.identifications)),
        **names.pick(first, *_FLAGS),
    }


def _channels(outcome: SearchOutcome, totals: ChannelTotals, precursors: Links) -> Columns:
    """A ratio is that of the sums over the matches that have both channels."""
    channels, experiments = outcome.plan.labels.names, outcome.plan.design.experiments
    in_order, runs = (
        precursors.in_order(),
        Links.of_owners(outcome.experiment_of_run, len(experiments)),
    )
    intensity = in_order.reduce(np.add, totals.intensity[:, precursors.targets].T, np.float64)
    normalised, ratios = totals.normalised[:, precursors.targets], []
    for pair in compared_channels(len(channels)):
        sides = [normalised[channel :: len(channels)] for channel in pair]
        has_both = (sides[0] > 0) & (sides[1] > 0)
        by_experiment = (runs.reduce(np.add, side * has_both).T for side in sides)
        ratios.append(ratios_of(*(in_order.reduce(np.add, own) for own in by_experiment)))
    compared = sample_names(ratio_names(channels), experiments)
    return {
        **named_columns("Intensity", sample_names(channels, experiments), intensity, significant),
        **named_columns("Ratio", compared, side_by_side(np.array(ratios)), quantities),
    }


def _yes_or_no(values: np.ndarray | pa.Array) -> pa.Array:
    return pc.if_else(values, "yes", "no")


def _mass_without_variable_modifications(names: Annotation) -> np.ndarray:
    peptides = names.entries.peptides
    shift = np.array([0.0 if found.fixed else found.mass for found in peptides.modifications])
    on_residues = Links(peptides.offsets, peptides.residue_mods).reduce(np.add, shift)
    shifts = on_residues + shift[peptides.nterm_mod] + shift[peptides.cterm_mod]
    return names.columns["Mass"].to_numpy() - shifts


def start_in(protein: str, peptide: str) -> int:
    """The first position, from 0, at which the peptide occurs (I = L); -1 if it does not."""
    start = protein.find(peptide)
    return start if start >= 0 else protein.replace("I", "L").find(peptide.replace("I", "L"))


def _places(peptides: list[str], proteins: list[str]) -> Columns:
    starts, before, after = [], [], []
    for peptide, protein in zip(peptides, proteins, strict=True):
        start = start_in(protein, peptide)
        end = start + len(peptide)
        starts.append(start)
        before.append(protein[start - 1 : start] or _PROTEIN_END if start >= 0 else "")
        after.append(protein[end : end + 1] or _PROTEIN_END if start >= 0 else "")
    first = np.array(starts, np.int64)
    return {
        "Amino acid before": texts(before),
        "Amino acid after": texts(after),
        "Start position": integers(first + 1, missing=first < 0),
        "End position": integers(first + [len(peptide) for peptide in peptides], missing=first < 0),
    }
