"""Sums over the precursors of peptides and of protein groups, in blocks of bounded size."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa

from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables.columns import Columns
from maxdia_py.output.tables.links import Links
from maxdia_py.output.tables.precursor_totals import NO_EVIDENCE, PrecursorTotals
from maxdia_py.parallel import chunks

CELLS_IN_BLOCK = 400_000
# Every block costs time and Parquet metadata for each column, and there may be thousands.
LEAST_ROWS_IN_BLOCK = 500


def row_blocks(count: int, cells_in_row: float) -> list[slice]:
    return chunks(count, max(LEAST_ROWS_IN_BLOCK, int(CELLS_IN_BLOCK / max(cells_in_row, 1))))


def named_columns(
    prefix: str, names: Sequence[str], matrix: np.ndarray, convert: Callable[..., pa.Array]
) -> Columns:
    """A column `<prefix> <name>` for each column of the matrix."""
    flat, count = convert(matrix.T.ravel()), len(matrix)
    return {f"{prefix} {name}": flat.slice(at * count, count) for at, name in enumerate(names)}


def evidence_ids(totals: PrecursorTotals, precursors: Links) -> pa.Array:
    ids = totals.evidence[precursors.targets]
    present = ids != NO_EVIDENCE
    rows = np.repeat(precursors.rows, present.sum(axis=1))
    return Links.of_pairs(rows, ids[present], len(precursors)).joined()


def evidence_counts(
    outcome: SearchOutcome, totals: PrecursorTotals, precursors: Links
) -> np.ndarray:
    """(row, experiment): how many rows of evidence.txt these precursors have."""
    present = totals.evidence[precursors.targets] != NO_EVIDENCE
    in_order = Links(precursors.offsets, np.arange(len(present)))
    runs = Links.of_owners(outcome.experiment_of_run, len(outcome.plan.design.experiments))
    return runs.reduce(np.add, in_order.reduce(np.add, present, np.int32).T).T
