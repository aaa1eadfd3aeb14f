"""Sums over the precursors of peptides and of protein groups, in blocks of bounded size."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from maxdia_py.library import ragged
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables.columns import Columns
from maxdia_py.output.tables.links import Links
from maxdia_py.output.tables.precursor_totals import NO_EVIDENCE, PrecursorTotals
from maxdia_py.parallel import chunks

CELLS_IN_BLOCK, CELLS_IN_PART = 400_000, 50_000
METADATA_ROWS = 50
"""Until its file is closed, a block's Parquet metadata takes the memory of about this many rows."""


def row_blocks(count: int, cells_in_row: float) -> list[slice]:
    """For a wide table, of the size at which one block and all metadata together are smallest."""
    least = math.isqrt(METADATA_ROWS * count) + 1
    return chunks(count, max(least, int(CELLS_IN_BLOCK / max(cells_in_row, 1))))


def named_columns(
    prefix: str, names: Sequence[str], matrix: np.ndarray, convert: Callable[..., pa.Array]
) -> Columns:
    """A column `<prefix> <name>` for each column of the matrix."""
    columns, count = {}, len(matrix)
    for part in chunks(len(names), CELLS_IN_PART // (count + 1) + 1):
        flat = convert(matrix[:, part].T.ravel())
        for at, name in enumerate(names[part]):
            columns[f"{prefix} {name}"] = flat.slice(at * count, count)
    return columns


class Evidence(NamedTuple):
    """What the rows of a block have in evidence.txt, through their precursors."""

    precursors: Links  # from each row to columns of `rows`
    rows: np.ndarray  # (run, column), as in PrecursorTotals.evidence
    first_ids: np.ndarray  # of each run

    @classmethod
    def of(cls, totals: PrecursorTotals, precursors: Links) -> Evidence:
        first_ids = ragged.offsets_of(totals.run_rows)[:-1]
        return cls(precursors.in_order(), totals.evidence[:, precursors.targets], first_ids)

    def ids(self) -> pa.Array:
        """As text. It is made in parts, since an id takes far more room on the way than there."""
        cells_in_row = self.rows.size // max(len(self.precursors), 1) + 1
        parts = chunks(len(self.precursors), CELLS_IN_PART // cells_in_row + 1)
        return pa.chunked_array([self._ids(self.precursors.take(rows)) for rows in parts])

    def _ids(self, precursors: Links) -> pa.Array:
        rows = self.rows[:, precursors.targets]
        run, link = np.nonzero(rows != NO_EVIDENCE)
        ids = self.first_ids[run] + rows[run, link]
        return Links.of_pairs(precursors.rows[link], ids, len(precursors)).joined()

    def counts(self, outcome: SearchOutcome) -> np.ndarray:
        """(row, experiment)."""
        counts = np.zeros((len(outcome.plan.design.experiments), len(self.precursors)), np.int32)
        owner, links = self.precursors.rows, self.precursors.targets
        for experiment, rows in zip(outcome.experiment_of_run, self.rows, strict=True):
            present = owner[rows[links] != NO_EVIDENCE]
            counts[experiment] += np.bincount(present, minlength=len(self.precursors))
        return counts.T
