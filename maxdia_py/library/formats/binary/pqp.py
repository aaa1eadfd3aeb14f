"""OpenSWATH's .pqp: a transition table that is spread over the tables of an SQLite file."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from maxdia_py.library.formats.binary.database import (
    column_names,
    open_database,
    row_blocks,
    table_names,
)
from maxdia_py.library.formats.binary.files import plain_column
from maxdia_py.text_files.table import Table

TABLES = {"precursor", "peptide", "transition", "transition_precursor_mapping"}

# The transition table's columns. Early versions lack some of those on the right.
_COLUMNS = {
    "ModifiedPeptide": "PEPTIDE.MODIFIED_SEQUENCE",
    "PeptideSequence": "PEPTIDE.UNMODIFIED_SEQUENCE",
    "IsDecoy": "PEPTIDE.DECOY",
    "Decoy": "PRECURSOR.DECOY",
    "PrecursorMz": "PRECURSOR.PRECURSOR_MZ",
    "PrecursorCharge": "PRECURSOR.CHARGE",
    "NormalizedRetentionTime": "PRECURSOR.LIBRARY_RT",
    "IonMobility": "PRECURSOR.LIBRARY_DRIFT_TIME",
    "ProductMz": "TRANSITION.PRODUCT_MZ",
    "LibraryIntensity": "TRANSITION.LIBRARY_INTENSITY",
    "FragmentType": "TRANSITION.TYPE",
    "FragmentSeriesNumber": "TRANSITION.ORDINAL",
    "FragmentCharge": "TRANSITION.CHARGE",
    "Annotation": "TRANSITION.ANNOTATION",
    "DetectingTransition": "TRANSITION.DETECTING",
}
# Lists of which a peptide has one: their table and its column.
_LISTS = {"ProteinId": ("PROTEIN", "PROTEIN_ACCESSION"), "GeneName": ("GENE", "GENE_NAME")}
_JOINS = """TRANSITION_PRECURSOR_MAPPING link
    JOIN TRANSITION ON TRANSITION.ID = link.TRANSITION_ID
    JOIN PRECURSOR ON PRECURSOR.ID = link.PRECURSOR_ID
    LEFT JOIN PRECURSOR_PEPTIDE_MAPPING owner ON owner.PRECURSOR_ID = PRECURSOR.ID
    LEFT JOIN PEPTIDE ON PEPTIDE.ID = owner.PEPTIDE_ID"""


def pqp_blocks(path: Path) -> Iterator[Table]:
    """The transition table, some rows at a time; at least one block."""
    with open_database(path) as database:
        cursor = database.execute(_query(database))
        names, done = tuple(column[0] for column in cursor.description), 0
        for rows in row_blocks(cursor):
            cells = zip(*rows, strict=True) if rows else [()] * len(names)
            columns = tuple(plain_column(pa.array(column)) for column in cells)
            yield Table(path, names, columns, done + 1 + np.arange(len(rows)))
            done += len(rows)


def _query(database: sqlite3.Connection) -> str:
    present = {f"{table}.{name}" for table in TABLES for name in column_names(database, table)}
    columns = [f"{sql} AS {name}" for name, sql in _COLUMNS.items() if sql.casefold() in present]
    joins = _JOINS
    for name, (table, column) in _LISTS.items():
        if table.casefold() in table_names(database):
            columns.append(name)
            joins += f""" LEFT JOIN (
                SELECT PEPTIDE_ID, group_concat(nullif({column}, 'NA'), ';') AS {name}
                FROM PEPTIDE_{table}_MAPPING JOIN {table} ON ID = {table}_ID GROUP BY PEPTIDE_ID
            ) {table}S ON {table}S.PEPTIDE_ID = PEPTIDE.ID"""
    return f"SELECT {', '.join(columns)} FROM {joins} WHERE PRECURSOR.DECOY >= TRANSITION.DECOY"
