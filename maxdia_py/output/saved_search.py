"""A finished search on disk."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from maxdia_py.library.formats.native import load_library
from maxdia_py.library.model import Library
from maxdia_py.output.folder import parquet_name
from maxdia_py.output.manifest import Manifest, damaged, read_manifest
from maxdia_py.output.tables.files import open_parquet, read_parquet


@dataclass(frozen=True)
class SavedSearch:
    folder: Path
    manifest: Manifest

    @classmethod
    def open(cls, folder: Path) -> SavedSearch:
        return cls(folder, read_manifest(folder))

    def table(self, name: str, *columns: str) -> pa.Table:
        """These columns, or else all. Most tables of a large study are too wide to read whole."""
        return read_parquet(self.folder / parquet_name(name), columns=columns)

    def evidence_by_run(self, columns: list[str]) -> Iterator[tuple[int, pa.Table]]:
        """The index of each run that has evidence, and those of the columns that exist."""
        index_of = {run.name: index for index, run in enumerate(self.manifest.runs)}
        with open_parquet(self.folder / parquet_name("evidence")) as file:
            wanted = [name for name in ("Raw file", *columns) if name in file.schema_arrow.names]
            for group in range(file.num_row_groups):
                rows = file.read_row_group(group, wanted, use_threads=False)
                if len(rows):
                    yield index_of[rows["Raw file"][0].as_py()], rows

    def library(self, name: str) -> Library:
        path = self.folder / name
        if not path.is_file():
            raise damaged(path)
        return load_library(path)
