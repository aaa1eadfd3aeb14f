"""Results that no small search gives, made by rewriting the tables of one."""

import json
import shutil

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

BY_RUN = ("evidence", "msms", "summary")
BY_COLUMN = ("proteinGroups", "proteinMatrix", "proteinRunQValues", "precursorMatrix")
ROWS_IN_GROUP = 500


def with_runs(source, target, runs, change=lambda name, table: table):
    """`runs` lists (name, run that it copies, condition, replicate). Each is its own experiment.

    The protein quantities get some scatter. `change` edits each table before that.
    """
    shutil.copytree(source, target, ignore=shutil.ignore_patterns("checkpoints", "txt"))
    (target / "checkpoints").symlink_to(source / "checkpoints")
    manifest = json.loads((source / "result.json").read_text("utf-8"))
    records = {record["name"]: record for record in manifest["runs"]}
    manifest["runs"] = [
        records[copied]
        | {"name": name, "experiment": name, "condition": condition, "replicate": replicate}
        for name, copied, condition, replicate in runs
    ]
    (target / "result.json").write_text(json.dumps(manifest), "utf-8")
    for path in (target / "parquet").iterdir():
        table = change(path.stem, pq.read_table(path))
        if path.stem in BY_RUN:
            blocks = _rows_of_runs(table, runs, path.stem == "summary")
        elif path.stem in BY_COLUMN:
            wide = _columns_of_runs(table, runs, list(records))
            blocks = [
                wide.slice(at, ROWS_IN_GROUP) for at in range(0, len(wide) or 1, ROWS_IN_GROUP)
            ]
        else:
            blocks = [table]
        schema = blocks[0].schema.with_metadata(table.schema.metadata)
        with pq.ParquetWriter(path, schema, use_dictionary=False, write_statistics=False) as writer:
            for block in blocks:
                writer.write_table(block)
    return target


def with_column(table, name, values):
    return table.set_column(table.column_names.index(name), name, values)


def with_text_replaced(table, old, new):
    columns = [pc.replace_substring(c, old, new) if c.type == pa.string() else c for c in table]
    return pa.table(columns, schema=table.schema)


def _rows_of_runs(table, runs, has_total):
    own = {run: table.filter(pc.equal(table["Raw file"], run)) for run in {r[1] for r in runs}}
    blocks = []
    for name, copied, *_ in runs:
        rows = own[copied]
        for column in {"Raw file", "Experiment"} & set(table.column_names):
            rows = with_column(rows, column, pa.repeat(name, len(rows)))
        blocks.append(rows)
    return [*blocks, table[-1:]] if has_total else blocks


def _columns_of_runs(table, runs, old_runs):
    rng, columns = np.random.default_rng(0), {}
    scatter = rng.lognormal(-3, 0.7, len(table))
    for column in table.column_names:
        prefix, _, run = column.rpartition(" ")
        if run not in old_runs:
            columns[column] = table[column]
        elif run == old_runs[0]:
            for name, copied, *_ in runs:
                values = table[f"{prefix} {copied}"]
                if prefix == "LFQ intensity":
                    values = pc.multiply(values, rng.lognormal(0, scatter))
                columns[f"{prefix} {name}"] = values
    return pa.table(columns)
