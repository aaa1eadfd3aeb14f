"""Getting at binary files, which may be compressed."""

from __future__ import annotations

import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from maxdia_py.errors import InputError
from maxdia_py.text_files.decoding import GZIP_MAGIC, ZIP_MAGIC, raw_chunks
from maxdia_py.text_files.header import column_key
from maxdia_py.text_files.table import Table

PARQUET_MAGIC = b"PAR1"
MAX_PARQUET_VALUES_PER_BYTE = 1000
"""Real libraries hold about 2. Small files are exempt."""
_FREE_PARQUET_VALUES = 10_000_000
_ROWS_AT_ONCE = 200_000


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The file itself, or a temporary copy of what it decompresses to."""
    with path.open("rb") as stream:
        is_packed = stream.read(4).startswith((GZIP_MAGIC, ZIP_MAGIC))
    if not is_packed:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="maxdia-py-") as folder:
        copy = Path(folder) / "library"
        with copy.open("wb") as target:
            target.writelines(raw_chunks(path))
        yield copy


@contextmanager
def open_parquet(path: Path) -> Iterator[pq.ParquetFile]:
    with unpacked(path) as plain, plain.open("rb") as stream:
        try:
            file = pq.ParquetFile(stream, page_checksum_verification=True)
            _require_plausible_size(path, file.metadata, plain.stat().st_size)
            yield file
        except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
            raise InputError(
                f"{path} is a damaged or cut-off Parquet file ({error}). Copy or export it again."
            ) from error


def _require_plausible_size(path: Path, metadata: pq.FileMetaData, size: int) -> None:
    groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
    values = sum(g.column(column).num_values for g in groups for column in range(g.num_columns))
    if values > max(_FREE_PARQUET_VALUES, MAX_PARQUET_VALUES_PER_BYTE * size):
        raise InputError(
            f"{path} declares {values:,} values, over the limit of {MAX_PARQUET_VALUES_PER_BYTE} "
            "for each byte of the file. Check that it is the right file."
        )


def parquet_blocks(path: Path, known: Collection[str]) -> Iterator[Table]:
    """The `known` columns, some rows at a time; at least one block."""
    keys = set(map(column_key, known))
    with open_parquet(path) as file:
        names = [name for name in file.schema_arrow.names if column_key(name) in keys]
        done = 0
        for batch in file.iter_batches(_ROWS_AT_ONCE, columns=names, use_threads=False):
            columns = tuple(map(plain_column, batch.columns))
            yield Table(path, tuple(batch.schema.names), columns, done + 1 + np.arange(len(batch)))
            done += len(batch)
        if done == 0:
            yield Table(path, (), (), np.zeros(0, np.int64))


def plain_column(column: pa.Array) -> pa.Array:
    """Numbers with no nulls, or text with no nulls."""
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        if column.null_count == 0 and not np.isnan(column.to_numpy()).any():
            return column
    return column.cast(pa.string()).fill_null("")
