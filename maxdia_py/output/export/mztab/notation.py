"""How mzTab spells parameters, modifications and rows."""

from __future__ import annotations

from pathlib import PurePath
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.chemistry.modification import Modification
from maxdia_py.library import ragged
from maxdia_py.library.model import Peptides
from maxdia_py.output.manifest import Manifest
from maxdia_py.output.tables.columns import repeated, texts
from maxdia_py.output.tables.files import write_text_rows
from maxdia_py.output.tables.links import Links

NULL = "null"

Cells = dict[str, pa.Array | pa.ChunkedArray | str]
"""Columns; a string stands for a column that repeats it."""


def parameter(accession: str, name: str, value: str = "") -> str:
    name = name.translate(str.maketrans(",[]", ";()"))
    return f"[{accession.partition(':')[0]}, {accession}, {name}, {value}]"


SOFTWARE = parameter("MS:1001456", "analysis software", "maxdia-py")


def provenance(manifest: Manifest) -> Cells:
    names = [PurePath(path).name for path in manifest.fastas or manifest.libraries]
    return {
        "database": ";".join(names),
        "database_version": NULL,
        "search_engine": SOFTWARE,
    }


def modification_accession(modification: Modification) -> str:
    if modification.unimod:
        return f"UNIMOD:{modification.unimod}"
    return f"CHEMMOD:{modification.mass:+.6f}"


def modification_lists(peptides: Peptides) -> pa.Array:
    """Such as `0-UNIMOD:1,4-UNIMOD:35`: the N terminus is 0 and residues count from 1."""
    everyone, residue_row = np.arange(len(peptides)), ragged.row_of_items(peptides.offsets)
    residue_place = np.arange(len(residue_row)) - peptides.offsets[residue_row] + 1
    row = np.concatenate([everyone, residue_row, everyone])
    place = np.concatenate([0 * everyone, residue_place, np.diff(peptides.offsets) + 1])
    number = np.concatenate([peptides.nterm_mod, peptides.residue_mods, peptides.cterm_mod])
    modified = np.flatnonzero(number)
    accessions = texts(map(modification_accession, peptides.modifications)).take(number[modified])
    labels = pc.binary_join_element_wise(pa.array(place[modified]).cast("string"), accessions, "-")
    return pc.replace_substring(
        Links.of_owners(row[modified], len(peptides)).joined(labels), ";", ","
    )


def write_rows(file: BinaryIO, kind: str, cells: Cells) -> None:
    count = next(len(column) for column in cells.values() if not isinstance(column, str))
    columns = [
        repeated(column or NULL, count) if isinstance(column, str) else _as_text(column)
        for column in (kind, *cells.values())
    ]
    write_text_rows(file, pa.table(columns, names=["kind", *cells]))


def write_header(file: BinaryIO, kind: str, cells: Cells) -> None:
    file.write("\t".join(["\n" + kind, *cells]).encode() + b"\n")


def _as_text(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    text = column.cast(pa.string()).fill_null("")
    return pc.if_else(pc.equal(text, ""), NULL, text)
