"""Tables with one value for each target and sample. A missing value is an empty cell."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables.annotation import Annotation
from maxdia_py.output.tables.columns import Columns, flags, integers, numbers, significant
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
    targets = np.flatnonzero(~outcome.quantified.precursors.decoy)
    for block in row_blocks(len(targets), len(runs)):
        rows = targets[block]
        values = named_columns("Normalized intensity", runs, totals.normalised[rows], _quantities)
        yield names.pick(rows, *_PRECURSOR) | values


def protein_quantities(outcome: SearchOutcome) -> tuple[str, np.ndarray]:
    """The name and the (group, experiment) matrix of the quantity for comparing samples."""
    proteins = outcome.quantified.proteins
    if proteins.lfq is None:
        return "Intensity", proteins.intensity
    return "LFQ intensity", proteins.lfq


def protein_matrix(outcome: SearchOutcome, names: Annotation) -> Iterator[Columns]:
    prefix, matrix = protein_quantities(outcome)
    experiments = outcome.plan.design.experiments
    return _of_groups(outcome, names, prefix, experiments, matrix, _quantities)


def protein_run_q_values(outcome: SearchOutcome, names: Annotation) -> Iterator[Columns]:
    runs = [run.name for run in outcome.plan.design.runs]
    q_values = outcome.quantified.proteins.run_q_value
    return _of_groups(outcome, names, "Q-value", runs, q_values, significant)


def _of_groups(
    outcome: SearchOutcome,
    names: Annotation,
    prefix: str,
    samples: Sequence[str],
    matrix: np.ndarray,
    convert: Callable[[np.ndarray], pa.Array],
) -> Iterator[Columns]:
    groups = outcome.quantified.groups
    targets = np.flatnonzero(~groups.decoy)
    for block in row_blocks(len(targets), len(samples)):
        rows = targets[block]
        yield {
            "Protein group ID": integers(rows),
            "Majority protein IDs": names.group_columns["Majority protein IDs"].take(rows),
            "Gene names": names.group_columns["Gene names"].take(rows),
            "Potential contaminant": flags(groups.contaminant[rows]),
            "Q-value": numbers(groups.q_value[rows]),
            **named_columns(prefix, samples, matrix[rows], convert),
        }


def _quantities(values: np.ndarray) -> pa.Array:
    return significant(np.where(values > 0, values, np.nan))
