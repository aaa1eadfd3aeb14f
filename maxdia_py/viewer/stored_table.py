"""Some rows and columns of a Parquet table, read without the rest of it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from maxdia_py.output.manifest import damaged
from maxdia_py.output.tables.files import open_parquet

_PEEKED_BYTES = 1 << 14


class StoredTable:
    """Columns that the table lacks are left out, since earlier releases wrote fewer.

    The file stays closed between readings, so that a new search can replace it on Windows.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        with open_parquet(path) as file:
            self._metadata = file.metadata  # a large study's takes long to parse
            self.names: list[str] = file.schema_arrow.names
        groups = map(self._metadata.row_group, range(self._metadata.num_row_groups))
        self._starts = np.cumsum([0, *(group.num_rows for group in groups)])

    def columns(self, names: Iterable[str]) -> pd.DataFrame:
        with self._open() as file:
            return file.read(self._known(names), use_threads=False).to_pandas(use_threads=False)

    def row(self, number: int, names: Iterable[str]) -> dict[str, Any]:
        group = int(np.searchsorted(self._starts, number, side="right")) - 1
        with self._open() as file:
            rows = file.read_row_group(group, self._known(names), use_threads=False)
        return rows.slice(number - self._starts[group], 1).to_pylist()[0]

    def of_run(self, run: str, key: str, value: int, names: Iterable[str]) -> list[dict[str, Any]]:
        """The rows of one run whose column `key` has this value."""
        if run not in self.run_groups:
            return []
        with self._open() as file:
            wanted = self._known([key, *names])
            rows = file.read_row_groups(self.run_groups[run], wanted, use_threads=False)
        return rows.filter(pc.equal(rows[key], value)).to_pylist()

    @cached_property
    def run_groups(self) -> dict[str, list[int]]:
        """The row groups of each run, in a table that is written a run at a time."""
        found = defaultdict(list)
        with self._open(buffer_size=_PEEKED_BYTES) as file:
            for group in np.flatnonzero(np.diff(self._starts)).tolist():
                first = next(file.iter_batches(1, [group], ["Raw file"], use_threads=False))
                found[first[0][0].as_py()].append(group)
        return dict(found)

    def _known(self, names: Iterable[str]) -> list[str]:
        known = set(self.names)
        return [name for name in dict.fromkeys(names) if name in known]

    @contextmanager
    def _open(self, buffer_size: int = 0) -> Iterator[pq.ParquetFile]:
        try:
            with self._path.open("rb") as source:
                yield pq.ParquetFile(source, metadata=self._metadata, buffer_size=buffer_size)
        except (OSError, pa.ArrowInvalid):
            raise damaged(self._path) from None
