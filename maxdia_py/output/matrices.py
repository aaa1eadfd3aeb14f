"""Tables with one value for each target and sample. A missing value is an empty cell."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from maxdia_py.output.annotation import Annotation
from maxdia_py.output.cells import Columns, flags, integers, numbers, significant
from maxdia_py.output.findings import Findings
from maxdia_py.output.rollup import named_columns, row_blocks
from maxdia_py.output.tally import Tally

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


def precursor_matrix(findings: Findings, names: Annotation, tally: Tally) -> Iterator[Columns]:
    runs = [run.name for run in findings.plan.design.runs]
    targets = np.flatnonzero(~findings.quantified.precursors.decoy)
    for block in row_blocks(len(targets), len(runs)):
        rows = targets[block]
        values = named_columns("Normalized intensity", runs, tally.normalised[rows], _quantities)
        yield names.pick(rows, *_PRECURSOR) | values


def protein_quantities(findings: Findings) -> tuple[str, np.ndarray]:
    """The name and the (group, experiment) matrix of the quantity for comparing samples."""
    proteins = findings.quantified.proteins
    if proteins.lfq is None:
        return "Intensity", proteins.intensity
    return "LFQ intensity", proteins.lfq


def protein_matrix(findings: Findings, names: Annotation) -> Iterator[Columns]:
    prefix, matrix = protein_quantities(findings)
    experiments = findings.plan.design.experiments
    return _of_groups(findings, names, prefix, experiments, matrix, _quantities)


def protein_run_q_values(findings: Findings, names: Annotation) -> Iterator[Columns]:
    runs = [run.name for run in findings.plan.design.runs]
    q_values = findings.quantified.proteins.run_q_value
    return _of_groups(findings, names, "Q-value", runs, q_values, significant)


def _of_groups(
    findings: Findings,
    names: Annotation,
    prefix: str,
    samples: Sequence[str],
    matrix: np.ndarray,
    convert: Callable[[np.ndarray], pa.Array],
) -> Iterator[Columns]:
    groups = findings.quantified.groups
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
