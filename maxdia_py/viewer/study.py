"""An opened result. Names are held in memory, and what grows with the runs is read on demand."""

from __future__ import annotations

import re
import threading
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.output.comparison.changes import compare_conditions
from maxdia_py.output.comparison.samples import conditions_of, samples_of
from maxdia_py.output.folder import IDENTIFIED_LIBRARY, parquet_name
from maxdia_py.output.manifest import MANIFEST_NAME
from maxdia_py.output.saved_search import SavedSearch
from maxdia_py.output.tables.channels import ratio_names
from maxdia_py.output.traces import open_run
from maxdia_py.peptidoforms.sites.movable import Movable
from maxdia_py.viewer.stored_table import StoredTable

FIGURES_ON_PAGE = 6  # of a precursor: one for each run and channel
_OPEN_RUNS = 4 * FIGURES_ON_PAGE
_KEPT_COMPARISONS = 4
_GROUP_COLUMNS = (
    *("Protein IDs", "Majority protein IDs", "Gene names", "Protein names", "Organisms"),
    *("Fasta headers", "Peptides", "Unique peptides", "Sequence coverage [%]", "Sequence length"),
    *("Mol. weight [kDa]", "Q-value", "Intensity", "Potential contaminant", "Reverse"),
)
_FORM_COLUMNS = (
    *("Sequence", "Modified sequence", "Charges", "Leading razor protein", "Gene names"),
    *("Unique (Groups)", "Best precursor q-value", "Peptidoform q-value", "Intensity"),
    *("MS/MS count", "Protein group IDs", "Reverse"),
)
_PRECURSOR_COLUMNS = (
    *("Sequence", "Modified sequence", "Charge", "Protein group IDs", "Experiment q-value"),
    "Potential contaminant",
)
_TAG = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


class Study:
    """The frames hold targets only, and are indexed by the `id` of their tables."""

    def __init__(self, folder: Path) -> None:
        self._written = _time_of_manifest(folder)
        self.saved = SavedSearch.open(folder)
        self.folder, self.manifest = folder, self.saved.manifest
        self.table = cache(lambda name: StoredTable(folder / parquet_name(name)))
        self.held_columns = cache(lambda table, names: self.table(table).columns(names))
        self.library = cache(self.saved.library)
        self.open_run = lru_cache(_OPEN_RUNS)(partial(open_run, self.saved))
        self.compare = lru_cache(_KEPT_COMPARISONS)(partial(compare_conditions, self.saved))

        self.samples = samples_of(self.manifest)
        self.channels = list(self.manifest.channels) or [""]
        self.ratios = [f"Ratio {name}" for name in ratio_names(list(self.manifest.channels))]
        self.runs_on_page = max(1, FIGURES_ON_PAGE // len(self.channels))
        self.conditions = conditions_of(self.samples)
        self.groups = _targets(self.table("proteinGroups").columns(_GROUP_COLUMNS))
        self.groups["Protein"] = self.groups["Protein IDs"].str.replace(";.*", "", regex=True)
        self.forms = _targets(self.table("modificationSpecificPeptides").columns(_FORM_COLUMNS))
        self.forms["Peptide"] = self.forms["Modified sequence"].str.strip("_")
        self.precursors = self.table("precursorMatrix").columns(_PRECURSOR_COLUMNS)
        self.precursors["Peptide"] = self.precursors["Modified sequence"].str.strip("_")
        self._form_groups = _listed(self.forms["Protein group IDs"])
        self._group_members = _listed(self.groups["Protein IDs"])

    @cached_property
    def movable(self) -> Movable:
        return Movable.of(self.library(IDENTIFIED_LIBRARY).peptides)

    def is_current(self) -> bool:
        return _time_of_manifest(self.folder) == self._written

    def has_table(self, name: str) -> bool:
        return (self.folder / parquet_name(name)).is_file()

    def group_of(self, protein: str) -> int | None:
        found = self._group_members.index[self._group_members == protein]
        return int(found[0]) if len(found) else None

    def forms_of(self, group: int) -> pd.DataFrame:
        return self.forms.loc[self._form_groups.index[self._form_groups == str(group)]]

    def groups_named(self, ids: str) -> pd.DataFrame:
        """Those of a cell of `Protein group IDs`."""
        return self.groups.loc[self.groups.index.intersection(_numbers(ids))]

    def find_groups(self, text: str) -> pd.DataFrame:
        """Groups with the text in a name. Those of exactly that protein or gene come first."""
        names = ("Protein IDs", "Gene names", "Protein names", "Fasta headers")
        found = self.groups[np.any([_contains(self.groups[name], text) for name in names], axis=0)]
        exact = [_contains(";" + found[name] + ";", f";{text};") for name in names[:2]]
        return found.iloc[np.argsort(~np.any(exact, axis=0), kind="stable")]

    def find_forms(self, text: str) -> pd.DataFrame:
        """Peptides that contain the text's residues (I = L), whatever its modifications."""
        residues = _residues(text)
        if not residues.isalpha():
            return self.forms[:0]
        pattern = re.sub("[IL]", "[IL]", residues)
        found = self.forms[self.forms["Sequence"].str.contains(pattern)]
        return found.iloc[np.argsort(found["Sequence"].str.len().to_numpy(), kind="stable")]


class CurrentStudy:
    """The result in a folder, opened again after a new search into it."""

    def __init__(self, folder: Path) -> None:
        self._study, self._opening = Study(folder), threading.Lock()

    def __call__(self) -> Study:
        with self._opening:
            if not self._study.is_current():
                self._study = Study(self._study.folder)
            return self._study


def _time_of_manifest(folder: Path) -> int | None:
    path = folder / MANIFEST_NAME
    return path.stat().st_mtime_ns if path.is_file() else None


def _targets(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["Reverse"] == ""].drop(columns="Reverse")


def _listed(cells: pd.Series) -> pd.Series:
    """The items of lists joined by `;`, each under the index of its cell."""
    lists = pc.split_pattern(pa.array(cells.tolist(), pa.string()), ";")
    owners = cells.index[pc.list_parent_indices(lists).to_numpy()]
    return lists.flatten().to_pandas().set_axis(owners)


def _numbers(cell: str) -> list[int]:
    return [int(number) for number in cell.split(";") if number]


def _contains(cells: pd.Series, text: str) -> np.ndarray:
    return cells.str.contains(text, case=False, regex=False).to_numpy(bool)


def _residues(peptide: str) -> str:
    """The plain sequence of a peptide in any notation, with or without a charge."""
    while _TAG.search(peptide):
        peptide = _TAG.sub("", peptide)
    return re.sub(r"/\d\+?$", "", peptide).strip("_-").upper()
