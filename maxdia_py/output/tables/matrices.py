"""Tables with one value for each target and sample. A missing value is an empty cell."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables.annotation import Annotation
from maxdia_py.output.tables.channels import sample_names, side_by_side
from maxdia_py.output.tables.columns import (
    Columns,
    flags,
    integers,
    numbers,
    quantities,
    significant,
)
from maxdia_py.output.tables.precursor_totals import PrecursorTotals
from maxdia_py.output.tables.rollup import named_columns, row_blocks

_PRECURSOR = (
    "Precursor ID",
    "Sequence",
    "Modified sequence",
    "Charge",
    "Proteins",
    "Leading razor protein",
    "Gene names",
    "Protein group IDs",
    "Potential contaminant",
    "Experiment q-value",
)


def precursor_matrix(
    outcome: SearchOutcome, names: Annotation, totals: PrecursorTotals
) -> Iterator[Columns]:
    runs = [run.name for run in outcome.plan.design.runs]
    targets, normalised = np.flatnonzero(~outcome.quantified.precursors.decoy), totals.normalised
    if totals.channels:
        runs, normalised = sample_names(outcome.plan.labels.names, runs), totals.channels.normalised
    for block in row_blocks(len(targets), len(runs)):
        rows = targets[block]
        values = named_columns("Normalized intensity", runs, normalised[:, rows].T, quantities)
        yield names.pick(rows, *_PRECURSOR) | values


def protein_quantities(outcome: SearchOutcome) -> tuple[str, np.ndarray]:
    """The name and the (group, experiment) matrix of the quantity for comparing samples."""
    proteins = outcome.quantified.proteins
    if proteins.lfq is None:
        return "Intensity", proteins.intensity
    return "LFQ intensity", proteins.lfq


def protein_matrix(outcome: SearchOutcome, names: Annotation) -> Iterator[Columns]:
    groups, peptides = outcome.quantified.groups, outcome.quantified.peptides
    targets, razor = np.flatnonzero(~groups.decoy), peptides.razor_group
    counted = {
        "Peptides": peptides.groups,
        "Razor + unique peptides": razor,
        "Unique peptides": razor[peptides.unique],
        "Precursors": razor[outcome.quantified.precursors.peptide],
    }
    about = _group_columns(outcome, names, targets) | {
        name: integers(np.bincount(group[group >= 0], minlength=len(groups))[targets])
        for name, group in counted.items()
    }
    quantity, matrix = protein_quantities(outcome)
    plan, samples = outcome.plan, outcome.plan.design.experiments
    if channels := outcome.quantified.channels:
        proteins = channels.proteins
        values = proteins.intensity if proteins.lfq is None else proteins.lfq
        # Whoever did not ask for channels has programs that read the plain columns.
        plain = () if plan.settings.labels else samples
        matrix = np.c_[values[0, :, : len(plain)], side_by_side(values)]
        samples = (*plain, *sample_names(plan.labels.names, samples))
    return matrix_blocks(about, quantity, samples, matrix[targets])


def protein_run_q_values(outcome: SearchOutcome, names: Annotation) -> Iterator[Columns]:
    runs = [run.name for run in outcome.plan.design.runs]
    targets = np.flatnonzero(~outcome.quantified.groups.decoy)
    q_values = outcome.quantified.proteins.run_q_value[targets]
    about = _group_columns(outcome, names, targets)
    return matrix_blocks(about, "Q-value", runs, q_values, significant)


def matrix_blocks(
    about: Columns,
    prefix: str,
    samples: Sequence[str],
    matrix: np.ndarray,
    convert: Callable[[np.ndarray], pa.Array] = quantities,
) -> Iterator[Columns]:
    """The columns that describe the rows, then `<prefix> <sample>`. It needs no search."""
    for rows in row_blocks(len(matrix), len(samples)):
        described = {name: column[rows] for name, column in about.items()}
        yield described | named_columns(prefix, samples, matrix[rows], convert)


def _group_columns(outcome: SearchOutcome, names: Annotation, rows: np.ndarray) -> Columns:
    groups = outcome.quantified.groups
    return {
        "Protein group ID": integers(rows),
        "Majority protein IDs": names.group_columns["Majority protein IDs"].take(rows),
        "Gene names": names.group_columns["Gene names"].take(rows),
        "Potential contaminant": flags(groups.contaminant[rows]),
        "Q-value": numbers(groups.q_value[rows]),
    }
