"""A table as tab-separated text and as Parquet, written and read a block of rows at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from maxdia_py.atomic import replacing
from maxdia_py.output.folder import Staging, parquet_name, text_name
from maxdia_py.output.manifest import FORMAT_VERSION, damaged, refuse_newer
from maxdia_py.output.tables.columns import Columns
from maxdia_py.text_files.inert import inert, inert_line

VERSION_KEY = b"maxdia_py.format_version"
_TEXT_OPTIONS = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")


def write_table(staged: Staging, name: str, blocks: Iterable[Columns]) -> None:
    """Write both forms, each block as one row group. There must be a block, if only of no rows."""
    with staged.path(text_name(name)).open("wb") as text:
        write_parquet(staged.path(parquet_name(name)), map(partial(_as_text, text), blocks))


def write_parquet(path: Path, tables: Iterable[pa.Table]) -> None:
    """Each table as one row group. None is kept while the next one is made."""
    with ExitStack() as stack:
        parquet = None
        for table in tables:
            parquet = parquet or stack.enter_context(parquet_writer(path, table.schema))
            parquet.write_table(table, row_group_size=max(len(table), 1))
            del table


def _as_text(text: BinaryIO, block: Columns) -> pa.Table:
    """Write the block, after the header if it is the first, and hand it on."""
    if not text.tell():
        text.write(inert_line(list(block)).encode())
    write_text_rows(text, table := pa.table(block))
    return table


def write_text_table(path: Path, blocks: Iterable[Columns]) -> None:
    """The text form alone, whole or not at all. The first block gives the header."""
    with replacing(path) as scratch, scratch.open("wb") as text:
        for block in blocks:
            _as_text(text, block)


@contextmanager
def parquet_writer(path: Path, schema: pa.Schema) -> Iterator[pq.ParquetWriter]:
    metadata = {**(schema.metadata or {}), VERSION_KEY: str(FORMAT_VERSION)}
    options = {"compression": "snappy", "use_dictionary": False, "write_statistics": False}
    options["write_page_index"] = False  # as `join_parquet` needs
    with (
        path.open("wb") as file,
        pq.ParquetWriter(file, schema.with_metadata(metadata), **options) as writer,
    ):
        yield writer


@contextmanager
def open_parquet(path: Path, content: bytes | None = None) -> Iterator[pq.ParquetFile]:
    """One of our Parquet files, or `content` that was read from it earlier."""
    try:
        with path.open("rb") if content is None else pa.BufferReader(content) as source:
            file = pq.ParquetFile(source)
            version = (file.schema_arrow.metadata or {}).get(VERSION_KEY, b"")
            if not version.isdigit():
                raise damaged(path)
            refuse_newer(path, int(version))
            yield file
    except (FileNotFoundError, pa.ArrowInvalid):
        raise damaged(path) from None
    except OSError as error:
        if error.errno is None:  # not the system's error, but pyarrow's for a broken page
            raise damaged(path) from None
        raise


def read_parquet(path: Path, content: bytes | None = None, columns: Sequence[str] = ()) -> pa.Table:
    with open_parquet(path, content) as file:
        return file.read(list(columns) or None, use_threads=False)


def write_text_rows(file: BinaryIO, table: pa.Table) -> None:
    columns = [
        pa.chunked_array(map(inert, column.chunks), pa.string())
        if column.type == pa.string()
        else column
        for column in table.columns
    ]
    pyarrow.csv.write_csv(pa.table(columns, names=table.column_names), file, _TEXT_OPTIONS)
