"""Tables whose rows each belong to one run. The workers write them in pieces, one for each run."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from maxdia_py.output.libraries import spectrum_shares
from maxdia_py.output.parquet_joining import join_parquet
from maxdia_py.output.tables.columns import Columns
from maxdia_py.output.tables.evidence import evidence_columns, fragment_columns
from maxdia_py.output.tables.files import write_parquet, write_text_rows
from maxdia_py.output.tables.msms import msms_columns
from maxdia_py.output.tables.reported_run import Lookups, ReportedRun, RunSource
from maxdia_py.parallel import thread_map
from maxdia_py.settings.model import Settings
from maxdia_py.text_files.inert import inert_line

RUN_TABLES: dict[str, Callable[[ReportedRun], Columns]] = {
    "evidence": evidence_columns,
    "msms": msms_columns,
    "fragments": fragment_columns,
}
SPECTRA = "spectra"
"""The piece that holds what a run adds to the empirical library."""


def wanted_tables(settings: Settings) -> list[str]:
    return [name for name in RUN_TABLES if name != "fragments" or settings.write_fragment_table]


@dataclass(frozen=True)
class Pieces:
    """Scratch files whose names start with one stem. A run's are deleted as they are read."""

    stem: Path
    runs: int

    def path(self, *parts: object) -> Path:
        return self.stem.with_name(".".join(map(str, (self.stem.name, *parts))))

    def save(self, columns: Columns, *parts: object) -> None:
        batch = pa.record_batch(columns)
        with self.path(*parts).open("wb") as file, pa.ipc.new_file(file, batch.schema) as writer:
            writer.write_batch(batch)

    def save_lookups(self, lookups: Lookups) -> None:
        for name, columns in lookups._asdict().items():
            self.save(columns, "lookups", name)

    def load_lookups(self) -> Lookups:
        paths = (self.path("lookups", name) for name in Lookups._fields)
        return Lookups(*(_columns_in(path.read_bytes()) for path in paths))

    def consume(self, *parts: str) -> Iterator[bytes]:
        for path in (self.path(*parts, run) for run in range(self.runs)):
            yield path.read_bytes()
            path.unlink()

    def join_parquet(self, name: str, path: Path) -> None:
        with path.open("wb") as file:
            join_parquet(self.consume(name, "parquet"), file)

    def join_text(self, name: str, path: Path) -> None:
        with path.open("wb") as file:
            file.writelines(self.consume(name, "txt"))


def _columns_in(content: bytes) -> Columns:
    batch = pa.ipc.open_file(pa.py_buffer(content)).get_batch(0)
    return dict(zip(batch.schema.names, batch.columns, strict=True))


def write_pieces(
    pieces: Pieces, number: int, source: RunSource, tables: Sequence[str], *, threads: int
) -> None:
    """The task of one run."""
    run = ReportedRun(source, pieces.load_lookups())

    def write(name: str) -> None:
        table = pa.table(RUN_TABLES[name](run))
        write_parquet(pieces.path(name, "parquet", number), [table])
        with pieces.path(name, "txt", number).open("wb") as text:
            if number == 0:
                text.write(inert_line(table.column_names).encode())
            write_text_rows(text, table)

    rows = run.fragment_rows(run.seen_fragments)
    shares = spectrum_shares(
        run.seen_fragments, run.lookups.fragments["intensity"].take(rows).to_numpy()
    )
    pieces.save({"fragment": rows, "share": pa.array(shares)}, SPECTRA, number)
    thread_map(write, tables, threads)


def summed_shares(pieces: Pieces, fragments: int) -> np.ndarray:
    """Beside `Lookups.fragments`: the `spectrum_shares` of all runs."""
    total = np.zeros(fragments)
    for piece in map(_columns_in, pieces.consume(SPECTRA)):
        total[piece["fragment"].to_numpy()] += piece["share"].to_numpy()
    return total
