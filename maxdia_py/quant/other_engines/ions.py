"""The rows of a table as precursors with ions, in the form that a search measures them."""

from __future__ import annotations

import logging
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maxdia_py.library import ragged
from maxdia_py.library.ragged import starts_of_runs
from maxdia_py.matching.chromatograms import ISOTOPES
from maxdia_py.quant.other_engines.reading import Rows
from maxdia_py.quant.precursors import Ions
from maxdia_py.quant.signals import CANDIDATE_FRAGMENTS

log = logging.getLogger(__name__)

USUAL_VARIANCE = 0.15**2
"""Of a log intensity. Tables state none, so only an ion's fit to the others sets its weight."""
_MS1 = re.compile(r"(?i)_MS1ISOTOPES_|^(ms1|precursor|M(\+\d)?(/|$))")


class Cells(NamedTuple):
    """One row for each ion in each run, sorted by precursor, then ion. Precursors follow groups."""

    precursor: np.ndarray
    ion: np.ndarray  # numbered over all precursors
    run: np.ndarray
    intensity: np.ndarray  # float32, above 0
    row: np.ndarray  # of the table's Rows: the most intense one that was summed


@dataclass(frozen=True)
class TableIons:
    shape: tuple[int, int, int]
    offsets: np.ndarray  # of each precursor, into the arrays below
    place: np.ndarray
    run: np.ndarray
    intensity: np.ndarray
    variance: np.ndarray

    def gather(self, precursors: np.ndarray, threads: int) -> Ions:
        offsets, items = ragged.select(self.offsets, precursors)
        at = ragged.row_of_items(offsets), self.place[items], self.run[items]
        shape = len(precursors), *self.shape[1:]
        intensity, variance = np.zeros(shape, np.float32), np.ones(shape, np.float32)
        intensity[at], variance[at] = self.intensity[items], self.variance[items]
        return Ions(intensity, variance, intensity > 0)


def sum_repeats(rows: Rows, run: np.ndarray, repeats_expected: bool) -> Cells:
    """`run` is that of each row. Rows that agree in their quantity too are one measurement."""
    quantity, group, precursor = (
        rows.values["quantity"],
        rows.texts["group"],
        rows.texts["precursor"],
    )
    ion = rows.texts.get("ion", precursor)
    order = np.lexsort((-quantity, run, ion.code, precursor.code, group.code))
    new_precursor = starts_of_runs(group.code[order]) | starts_of_runs(precursor.code[order])
    new_ion = new_precursor | starts_of_runs(ion.code[order])
    new_cell = new_ion | starts_of_runs(run[order])
    distinct, starts = new_cell | starts_of_runs(quantity[order]), np.flatnonzero(new_cell)
    if (repeats := order[distinct & ~new_cell]).size and not repeats_expected:
        log.warning(
            "%s: %d rows repeat a precursor in its run with another quantity, as %s in %s. They "
            "are summed. If they are its fragments, name them in a column Ion.",
            rows.runs.path,
            len(repeats),
            precursor.at(repeats[:1])[0],
            rows.texts["run"].at(repeats[:1])[0],
        )
    return Cells(
        np.cumsum(new_precursor[starts], dtype=np.int32) - 1,
        np.cumsum(new_ion[starts], dtype=np.int32) - 1,
        run[order[starts]],
        np.add.reduceat(quantity[order] * distinct, starts),
        order[starts],
    )


def table_ions(rows: Rows, cells: Cells, run_places: np.ndarray, top_n: int) -> TableIons:
    """Of each precursor, as many of the strongest fragments and isotopes as a search integrates."""
    firsts = np.flatnonzero(starts_of_runs(cells.ion))
    precursor, is_ms1 = cells.precursor[firsts], np.zeros(len(firsts), bool)
    if names := rows.texts.get("ion"):
        is_ms1 = np.array([bool(_MS1.search(name)) for name in names.names])
        is_ms1 = is_ms1[names.code[cells.row[firsts]]]
    kind = 2 * precursor + is_ms1
    order = np.lexsort((-np.bincount(cells.ion, cells.intensity), kind))
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order)) - np.searchsorted(kind[order], kind[order])
    fragments = min(rank[~is_ms1].max(initial=0) + 1, max(top_n, CANDIDATE_FRAGMENTS))
    kept = (rank < np.where(is_ms1, ISOTOPES, fragments))[cells.ion]
    place = (rank + fragments * is_ms1).astype(np.int16)[cells.ion[kept]]
    shape = int(precursor[-1]) + 1, int(fragments) + ISOTOPES, len(run_places)
    return TableIons(
        shape,
        np.searchsorted(cells.precursor[kept], np.arange(shape[0] + 1)),
        place,
        run_places.astype(np.int32)[cells.run[kept]],
        cells.intensity[kept],
        np.full(len(place), USUAL_VARIANCE, np.float32),
    )
