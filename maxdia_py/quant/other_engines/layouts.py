"""A table as blocks with one quantity a row, whether it is text or Parquet, long or wide."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from maxdia_py.errors import InputError
from maxdia_py.library.formats.binary.files import PARQUET_MAGIC, open_parquet, parquet_blocks
from maxdia_py.planning.design.assignment import some_of
from maxdia_py.quant.other_engines import columns
from maxdia_py.text_files.decoding import raw_chunks
from maxdia_py.text_files.header import Header, column_key
from maxdia_py.text_files.table import Table, read_header, read_table_blocks

log = logging.getLogger(__name__)

LARGEST_QUANTITY = 1e30  # sums of them still fit a float32


class Source:
    """A table whose header has been checked."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._is_parquet = next(raw_chunks(path, 1 << 10), b"").startswith(PARQUET_MAGIC)
        if self._is_parquet:
            with open_parquet(path) as file:
                header = Header(tuple(file.schema_arrow.names), "", 0, None)
        else:
            header = read_header(path, columns.KNOWN)
        self.has, self._run_columns = header.has, []
        if not self.has(*columns.RUN, *columns.QUANTITY):
            known = set(map(column_key, columns.KNOWN))
            self._run_columns = [n for n in header.names if n and column_key(n) not in known]
        self._check()
        if self._run_columns:
            log.info("%s: these columns are taken for runs: %s.", path, some_of(self._run_columns))

    def _check(self) -> None:
        needed: dict[str, tuple[str, ...]] = {"protein group": columns.GROUP}
        needed["precursor"] = (*columns.PRECURSOR, *columns.FORM, *columns.ION)
        if not self._run_columns:
            needed |= {"run": columns.RUN, "quantity": columns.QUANTITY}
        lacking = [
            f"the {what} ({', '.join(names[:3])})"
            for what, names in needed.items()
            if not self.has(*names)
        ]
        if lacking:
            raise InputError(
                f"{self.path} has no column for {' or for '.join(lacking)}. Give DIA-NN's main "
                "report, MaxQuant's evidence.txt, or a table with the columns Run, Protein group, "
                "Precursor and Quantity."
            )
        if self.has(*columns.LABELLED):
            raise InputError(
                f"{self.path} is from a labelled experiment, so its intensities add up several "
                "samples. Give a table with the columns Run, Protein group, Precursor and "
                "Quantity, in which each channel is a run."
            )
        if twice := [name for name in self._run_columns if self._run_columns.count(name) > 1]:
            raise InputError(f"{self.path} has two columns for the run '{twice[0]}'. Rename one.")

    def blocks(self) -> Iterator[tuple[Table, np.ndarray]]:
        """Rows with a column of runs, and their quantities, which are 0 where missing."""
        wanted = (*columns.KNOWN, *self._run_columns)
        if self._is_parquet:
            blocks = parquet_blocks(self.path, wanted)
        else:
            blocks = read_table_blocks(self.path, wanted, only_known=True)
        for block in filter(len, blocks):
            if not self._run_columns:
                yield block, _quantities(block, block.require(*columns.QUANTITY))
                continue
            described = [at for at, name in enumerate(block.names) if name not in self._run_columns]
            names = (columns.RUN[0], *(block.names[at] for at in described))
            for run in self._run_columns:
                cells = pa.repeat(run, len(block)), *(block.columns[at] for at in described)
                long = replace(block, names=names, columns=cells)
                yield long, _quantities(block, block.names.index(run))


def _quantities(block: Table, position: int) -> np.ndarray:
    # By position, since the names of two runs may differ only in their punctuation.
    column = replace(block, names=(block.names[position],), columns=(block.columns[position],))
    values = column.numbers(*column.names)
    if (wrong := (values < 0) | (values > LARGEST_QUANTITY)).any():
        problem = "is no intensity. Give them on a linear scale, with 0 or nothing where missing"
        raise column.cell_error(int(wrong.argmax()), 0, problem)
    return np.nan_to_num(values).astype(np.float32)
