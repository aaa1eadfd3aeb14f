"""proteinGroups.txt."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from maxdia_py.chemistry.masses import RESIDUE_MASS, WATER
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables.annotation import Annotation, sequence_of
from maxdia_py.output.tables.channels import ratio_names, sample_names, side_by_side
from maxdia_py.output.tables.columns import Columns, flags, integers, numbers, significant, texts
from maxdia_py.output.tables.files import parquet_writer
from maxdia_py.output.tables.links import Links
from maxdia_py.output.tables.peptides import start_in
from maxdia_py.output.tables.precursor_totals import PrecursorTotals
from maxdia_py.output.tables.rollup import Evidence, named_columns, row_blocks
from maxdia_py.quant.model import ChannelProteins

_COUNTS = ("Peptides", "Razor + unique peptides", "Unique peptides")
_COVERAGES = ("Sequence", "Unique + razor sequence", "Unique sequence")
_SEQUENCES_A_ROW_GROUP = 500
_AVERAGE_RESIDUE = 111.05
_AVERAGE_OVER_MONOISOTOPIC = 1.000635


def group_blocks(
    outcome: SearchOutcome, names: Annotation, totals: PrecursorTotals
) -> Iterator[Columns]:
    groups, peptides = outcome.quantified.groups, outcome.quantified.peptides
    cells_in_row = len(outcome.matches) * len(names.entries) / max(len(groups), 1)
    for rows in row_blocks(len(groups), cells_in_row):
        members = names.group_peptides.take(rows)
        is_razor = peptides.razor_group[members.targets] == members.rows + rows.start
        kinds = (np.ones_like(is_razor), is_razor, peptides.unique[members.targets])
        precursors = members.through(names.peptide_precursors)
        counts = [";".join(map(str, counts)) for counts in groups.peptide_counts[rows]]
        yield {
            **{name: column[rows] for name, column in names.group_columns.items()},
            "Number of proteins": integers([len(proteins) for proteins in groups.members[rows]]),
            "Peptide counts (all)": texts(counts),
            **_peptide_counts(outcome, names, totals, members, kinds),
            **_sequences(outcome, names, rows, members, kinds),
            "Q-value": numbers(groups.q_value[rows]),
            "Score": numbers(groups.score[rows], 4),
            **_quantities(outcome, rows),
            "MS/MS count": integers(precursors.reduce(np.add, totals.identifications)),
            "Only identified by site": flags(np.zeros(len(members), bool)),
            "Reverse": flags(groups.decoy[rows]),
            "Potential contaminant": flags(groups.contaminant[rows]),
            "id": integers(np.arange(rows.start, rows.stop)),
            "Peptide IDs": members.joined(),
            "Peptide is razor": _truths(Links(members.offsets, is_razor.astype(np.int8))),
            "Mod. peptide IDs": precursors.mapped(names.form).joined(),
            "Evidence IDs": Evidence.of(totals, precursors).ids(),
        }


def write_sequences(names: Annotation, path: Path) -> None:
    """Each group's first protein, so that its coverage can be shown without the FASTA files."""
    table = pa.table({"Sequence": texts(names.leading_sequences)})
    with parquet_writer(path, table.schema) as writer:
        writer.write_table(table, row_group_size=_SEQUENCES_A_ROW_GROUP)


def _truths(links: Links) -> pa.Array:
    return links.joined(texts(["False", "True"]))


def _peptide_counts(
    outcome: SearchOutcome,
    names: Annotation,
    totals: PrecursorTotals,
    members: Links,
    kinds: tuple[np.ndarray, ...],
) -> Columns:
    seen = Evidence.of(totals, names.peptide_precursors.take(members.targets)).counts(outcome) > 0
    overall: Columns = {}
    by_experiment: Columns = {}
    for name, kind in zip(_COUNTS, kinds, strict=True):
        counted = members.in_order().where(kind)
        overall[name] = integers(counted.counts)
        counts = counted.reduce(np.add, seen, np.int32)
        by_experiment |= named_columns(name, outcome.plan.design.experiments, counts, integers)
    return overall | by_experiment


def _sequences(
    outcome: SearchOutcome,
    names: Annotation,
    rows: slice,
    members: Links,
    kinds: tuple[np.ndarray, ...],
) -> Columns:
    """Coverage and size of the leading protein; empty where the FASTA files do not have it."""
    proteins = names.leading_sequences[rows]
    lengths = np.array([len(protein) for protein in proteins], np.int64)
    residues = Links.of_counts(lengths, np.frombuffer("".join(proteins).encode(), np.uint8))
    peptides = names.columns["Sequence"].take(names.peptide_precursors.first[members.targets])
    pairs = list(zip(members.rows.tolist(), peptides.to_pylist(), strict=True))
    start = np.array([start_in(proteins[group], peptide) for group, peptide in pairs], np.int64)
    first = residues.offsets[members.rows] + start
    last = first + np.array([len(peptide) for _, peptide in pairs], np.int64)
    known = np.where(lengths > 0, lengths, np.nan)
    columns = {}
    for name, kind in zip(_COVERAGES, kinds, strict=True):
        placed = kind & (start >= 0)
        opened, closed = (np.bincount(at[placed], None, lengths.sum() + 1) for at in (first, last))
        covered = residues.where(np.cumsum(opened - closed)[:-1] > 0).counts
        columns[f"{name} coverage [%]"] = numbers(100 * covered / known, 1)
    mass = residues.reduce(np.add, np.nan_to_num(RESIDUE_MASS, nan=_AVERAGE_RESIDUE)) + WATER
    kilodaltons = np.where(lengths > 0, mass * _AVERAGE_OVER_MONOISOTOPIC / 1000, np.nan)
    all_lengths = [
        ";".join(str(len(sequence_of(outcome.catalog, name))) for name in group) if length else ""
        for group, length in zip(outcome.quantified.groups.members[rows], lengths, strict=True)
    ]
    return columns | {
        "Mol. weight [kDa]": numbers(kilodaltons, 2),
        "Sequence length": integers(known),
        "Sequence lengths": texts(all_lengths),
    }


def _quantities(outcome: SearchOutcome, rows: slice) -> Columns:
    proteins, experiments = outcome.quantified.proteins, outcome.plan.design.experiments
    columns = {"Intensity": significant(proteins.intensity[rows].sum(axis=1))}
    columns |= named_columns("Intensity", experiments, proteins.intensity[rows], significant)
    if proteins.ibaq is not None and proteins.ibaq_peptides is not None:
        columns["iBAQ peptides"] = integers(proteins.ibaq_peptides[rows])
        columns["iBAQ"] = significant(proteins.ibaq[rows].sum(axis=1))
        columns |= named_columns("iBAQ", experiments, proteins.ibaq[rows], significant)
    if channels := outcome.quantified.channels:
        return columns | _channel_quantities(outcome, channels.proteins, rows)
    if proteins.lfq is not None:
        columns |= named_columns("LFQ intensity", experiments, proteins.lfq[rows], significant)
    return columns


def _channel_quantities(outcome: SearchOutcome, proteins: ChannelProteins, rows: slice) -> Columns:
    channels, experiments = outcome.plan.labels.names, outcome.plan.design.experiments
    ratios = ratio_names(channels)
    columns = named_columns(
        "Intensity", channels, proteins.intensity[:, rows].sum(axis=2).T, significant
    )
    for prefix, names, values, convert in (
        ("Intensity", channels, proteins.intensity, significant),
        ("Ratio", ratios, proteins.ratio, significant),
        ("Ratio", [f"{name} count" for name in ratios], proteins.ratio_count, integers),
        ("LFQ intensity", channels, proteins.lfq, significant),
    ):
        if values is not None:
            samples = sample_names(names, experiments)
            columns |= named_columns(prefix, samples, side_by_side(values[:, rows]), convert)
    return columns
