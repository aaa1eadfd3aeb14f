"""Where the peptides of a protein group lie on the sequence of its first protein."""

from __future__ import annotations

from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from maxdia_py.output.folder import SEQUENCES
from maxdia_py.output.tables.peptides import start_in
from maxdia_py.viewer.pages.columns import precursor_address
from maxdia_py.viewer.stored_table import StoredTable
from maxdia_py.viewer.study import Study

UNKNOWN_RESIDUE = "·"
_RESIDUES_IN_BLOCK = 10
_MARKED = ["Site", "Modification", "Position", "Localization prob", "Peptide"]
_POSITIONS = ("Sequence", "Start position", "Leading razor protein")


def sequence_of(study: Study, number: int) -> str:
    """Empty if the search had none. A result of an earlier release gives it only in part."""
    length, protein = study.groups.loc[number, ["Sequence length", "Protein"]]
    if pd.isna(length):
        return ""
    if (study.folder / SEQUENCES).is_file():
        return StoredTable(study.folder / SEQUENCES).row(number, ["Sequence"])["Sequence"]
    residues = [UNKNOWN_RESIDUE] * int(length)
    peptides = study.held_columns("peptides", _POSITIONS).dropna()
    for sequence, start, _ in peptides[peptides["Leading razor protein"] == protein].to_numpy():
        residues[int(start) - 1 : int(start) - 1 + len(sequence)] = sequence
    return "".join(residues)


def placed_peptides(study: Study, number: int, sequence: str) -> pd.DataFrame:
    """The group's modified peptides in order along the sequence, with `Start`, `End` and `Kind`."""
    forms, protein = study.forms_of(number), study.groups.loc[number, "Protein"]
    start = np.array([start_in(sequence, peptide) for peptide in forms["Sequence"]], int)
    first = pd.Series(start + 1, forms.index, "Int64").mask(start < 0)
    kinds = {
        "unique": forms["Unique (Groups)"] == "yes",
        "razor": forms["Leading razor protein"] == protein,
    }
    placed = forms.assign(
        Start=first,
        End=first + forms["Sequence"].str.len() - 1,
        Kind=np.select(list(kinds.values()), list(kinds), "shared"),
    )
    return placed.sort_values(["Start", "End", "Peptide"])


def coverage_of(sequence: str, peptides: pd.DataFrame, sites: pd.DataFrame) -> dict[str, Any]:
    """The peptides as bars in rows, and the sequence in blocks of covered and other stretches."""
    placed = peptides.dropna(subset="Start")[["Peptide", "Start", "End", "Kind"]]
    covered, bars = np.zeros(len(sequence), bool), []
    row_ends: list[int] = []
    for name, start, end, kind in placed.to_numpy().tolist():
        covered[start - 1 : end] = True
        row = next((row for row, taken in enumerate(row_ends) if taken < start), len(row_ends))
        row_ends[row : row + 1] = [end]
        bar = {"name": name, "start": start, "end": end, "kind": kind, "row": row}
        bars.append(bar | {"address": precursor_address(name)})
    marks = [
        {"name": f"{name}, {kind}", "position": at, "probability": probability}
        | {"address": precursor_address(peptide)}
        for name, kind, at, probability, peptide in sites[_MARKED].dropna().to_numpy().tolist()
    ]
    residues = list(zip(covered.tolist(), sequence, strict=True))
    blocks = {}
    for at in range(0, len(residues), _RESIDUES_IN_BLOCK):
        block = residues[at : at + _RESIDUES_IN_BLOCK]
        blocks[at + len(block)] = [
            (is_covered, "".join(map(itemgetter(1), stretch)))
            for is_covered, stretch in groupby(block, itemgetter(0))
        ]
    return {
        "coverage": {"length": len(sequence), "bars": bars, "sites": marks},
        "blocks": blocks,
        "sequence_is_partial": UNKNOWN_RESIDUE in sequence,
    }
