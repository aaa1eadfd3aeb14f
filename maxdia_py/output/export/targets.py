"""The targets of a finished search, as the exports for other engines' tools take them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.library.model import Library
from maxdia_py.output import folder
from maxdia_py.output.saved_search import SavedSearch

_OF_PRECURSORS = (
    "Sequence",
    "Proteins",
    "Leading razor protein",
    "Protein group IDs",
    "Potential contaminant",
)
_OF_GROUPS = (
    "Protein IDs",
    "Majority protein IDs",
    "Protein names",
    "Gene names",
    "Fasta headers",
    "Reverse",
)


@dataclass(frozen=True)
class Targets:
    library: Library  # one entry a `Precursor ID`
    precursors: pa.Table  # from precursorMatrix, beside `library`
    groups: pa.Table  # from proteinGroups without decoys, beside the rows of proteinMatrix
    group: pa.Array  # of each precursor: the row of its razor group, or null

    @classmethod
    def of(cls, stored: SavedSearch) -> Targets:
        precursors = stored.table("precursorMatrix", *_OF_PRECURSORS)
        groups = stored.table("proteinGroups", *_OF_GROUPS)
        groups = groups.filter(pc.equal(groups["Reverse"], ""))
        leaders = pc.replace_substring_regex(groups["Protein IDs"], ";.*", "").combine_chunks()
        group = pc.index_in(precursors["Leading razor protein"].combine_chunks(), leaders)
        return cls(stored.library(folder.IDENTIFIED_LIBRARY), precursors, groups, group)


def target_evidence(stored: SavedSearch, columns: list[str]) -> Iterator[tuple[int, pa.Table]]:
    """Each run's index and rows, with `Precursor ID` and those of the columns that exist."""
    for run, rows in stored.evidence_by_run(["Precursor ID", *columns]):
        yield run, rows.filter(pc.is_valid(rows["Precursor ID"]))
