import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from maxdia_py.output.parquet_joining import join_parquet


def random_table(rng, rows):
    numbers = {f"number {at}": rng.normal(size=rows) for at in range(20)}
    return pa.table(
        {
            "text": pa.array([f"é{n}" for n in rng.integers(9, size=rows)], pa.string()),
            "whole": pa.array(rng.integers(-(2**60), 2**60, rows), mask=rng.random(rows) < 0.3),
            "flag": rng.random(rows) < 0.5,
            **numbers,
        },
        metadata={"version": "1"},
    )


def content_of(table, **options):
    pq.write_table(table, out := io.BytesIO(), **options)
    return out.getvalue()


def joined(files):
    join_parquet(files, out := io.BytesIO())
    return pq.ParquetFile(pa.BufferReader(out.getvalue()))


@pytest.mark.parametrize("is_plain", [True, False])
@pytest.mark.parametrize("sizes", [[0], [7], [0, 3000, 0, 1], range(40)])
def test_every_file_becomes_a_row_group_with_the_same_rows(sizes, is_plain):
    rng = np.random.default_rng(0)
    tables = [random_table(rng, rows) for rows in sizes]
    options = {"use_dictionary": not is_plain, "write_statistics": not is_plain}
    file = joined(content_of(table, data_page_size=999, **options) for table in tables)
    assert file.metadata.num_rows == sum(sizes)
    assert [file.read_row_group(at) for at in range(file.num_row_groups)] == tables
    assert file.schema_arrow.equals(tables[0].schema, check_metadata=True)


def test_the_footer_says_what_pyarrow_would():
    tables = [random_table(np.random.default_rng(seed), 50) for seed in range(3)]
    with pq.ParquetWriter(out := io.BytesIO(), tables[0].schema) as writer:
        for table in tables:
            writer.write_table(table)
    expected = pq.read_metadata(pa.BufferReader(out.getvalue())).to_dict()
    assert (
        joined(map(content_of, tables)).metadata.to_dict()["row_groups"] == expected["row_groups"]
    )
