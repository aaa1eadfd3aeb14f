"""Values that tables give under several names, of which any may be absent or empty."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.library.formats.spectra import StatedNames
from maxdia_py.text_files.table import Table

_BLANKS = ("", "-", "NA", "NaN", "nan", "N/A", "#N/A", "null", "NULL", "None")


def first_numbers(table: Table, names: Sequence[str]) -> np.ndarray:
    """For each row, the first of these columns that has a value there; else NaN."""
    values = np.full(len(table), np.nan)
    for name in names:
        if table.has(name) and np.isnan(values).any():
            values = np.where(np.isnan(values), table.numbers(name), values)
    return values


def first_text(table: Table, names: Sequence[str]) -> pa.Array:
    """For each row, the first of these columns that has a value there; else ""."""
    values = pa.repeat("", len(table))
    for name in names:
        if table.has(name) and pc.any(pc.equal(values, "")).as_py():
            values = text_or(values, table.text(name))
    return values


def text_or(values: pa.Array, fallback: pa.Array) -> pa.Array:
    wanted = pc.equal(values, "")
    if wanted.true_count:
        # Hashing is slow for long cells, and none of those is a blank.
        starts = pc.binary_slice(fallback.view(pa.binary()), 0, max(map(len, _BLANKS)) + 1)
        wanted = pc.and_not(wanted, pc.is_in(starts, pa.array(_BLANKS, pa.binary())))
    return pc.if_else(wanted, fallback, values) if wanted.false_count else fallback


def stated_names(
    table: Table, proteins: Sequence[str], genes: Sequence[str], descriptions: Sequence[str]
) -> StatedNames:
    if not table.has(*genes, *descriptions):
        return frozenset()
    cells = {
        str(number): first_text(table, names)
        for number, names in enumerate((proteins, genes, descriptions))
    }
    distinct = pa.table(cells).group_by(list(cells), use_threads=False).aggregate([])
    return frozenset(zip(*(distinct[name].to_pylist() for name in cells), strict=True))


def any_flag(table: Table, names: Sequence[str]) -> np.ndarray:
    flagged = np.zeros(len(table), bool)
    for name in names:
        if table.has(name):
            flagged |= table.flags(name)
    return flagged
