"""A finished search, for Python."""

from __future__ import annotations

import logging
import os
import statistics
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from maxdia_py.errors import InputError
from maxdia_py.output.folder import REPORT, TABLES, parquet_name, site_tables_in
from maxdia_py.output.manifest import MANIFEST_NAME, read_manifest
from maxdia_py.output.tables.files import read_parquet

if TYPE_CHECKING:
    import anndata
    import pandas as pd

log = logging.getLogger(__name__)

_HELD_TABLES = ("evidence", "peptides", "proteinGroups", "summary")
_HELD_BYTES = 16 << 20


class Result:
    """The tables of a search, with the columns of its text tables. `load` and `search` make one.

    Each table is read when it is first used, and includes the decoys that pass (`Reverse`).
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._folder = Path(folder).expanduser().absolute()
        self._manifest = read_manifest(self._folder)
        self._written = self._time_of_manifest()
        self._site_tables = site_tables_in(self._folder)
        # Small files are held, so that the result outlives its folder and a later search into it.
        paths = {name: self._folder / parquet_name(name) for name in _HELD_TABLES}
        self._held = {
            name: path.read_bytes()
            for name, path in paths.items()
            if path.is_file() and path.stat().st_size <= _HELD_BYTES
        }

    @property
    def folder(self) -> Path:
        return self._folder

    @cached_property
    def evidence(self) -> pd.DataFrame:
        """One row for each run and precursor."""
        return self.table("evidence")

    @cached_property
    def peptides(self) -> pd.DataFrame:
        return self.table("peptides")

    @cached_property
    def protein_groups(self) -> pd.DataFrame:
        return self.table("proteinGroups")

    @cached_property
    def summary(self) -> pd.DataFrame:
        """One row a run, then `Total`."""
        return self.table("summary")

    def table(self, name: str) -> pd.DataFrame:
        """A fresh copy of any table, by the name of its text file: `proteinMatrix`."""
        name = name.removesuffix(".txt")
        if name not in (known := (*TABLES, *self._site_tables)):
            raise InputError(f"There is no table '{name}'. The tables are {', '.join(known)}.")
        if name == "fragments" and not self._manifest.settings["write_fragment_table"]:
            raise InputError(
                f"{self._folder}: this search wrote no fragment table. Repeat it with the "
                "setting write_fragment_table; finished stages are reused."
            )
        if name == "msms" and not (self._folder / parquet_name(name)).exists():
            self._require_unchanged()
            raise InputError(
                f"{self._folder}: this search has no table msms; release 0.1.0 wrote none. Repeat "
                "the search to get one."
            )
        if name not in self._held:
            self._require_unchanged()
        table = read_parquet(self._folder / parquet_name(name), self._held.get(name))
        return table.to_pandas(use_threads=False)

    def to_anndata(self) -> anndata.AnnData:
        """The protein matrix, as experiments by protein groups. It needs the `anndata` extra."""
        from maxdia_py.output.export.anndata import protein_anndata

        return protein_anndata(self._manifest, self.table("proteinMatrix"))

    @property
    def failed_runs(self) -> dict[str, str]:
        """The runs that are missing from the tables, each with the reason."""
        return dict(self._manifest.failed_runs)

    @property
    def warnings(self) -> list[str]:
        """Whatever could change a conclusion. The summary and the report show the same list."""
        return list(self._manifest.warnings)

    def traces(self, peptide: str, runs: str | Iterable[str] | None = None) -> pd.DataFrame:
        """Fragment and MS1 chromatograms, one row for each precursor, run, ion and scan.

        `peptide` is a plain or modified sequence, optionally with a charge: `PEPTIDEK/2`.
        """
        from maxdia_py.output.saved_search import SavedSearch
        from maxdia_py.output.traces import find_precursors, in_channels, trace_precursors

        self._require_unchanged()
        stored = SavedSearch(self._folder, self._manifest)
        names = [runs] if isinstance(runs, str) else runs
        found = find_precursors(stored, peptide)
        precursors = [own for precursor in found for own in in_channels(precursor, self._manifest)]
        return trace_precursors(stored, precursors, names)

    def compare(
        self, first: str, second: str, *, fdr: float = 0.05, min_fold: float = 1.0
    ) -> pd.DataFrame:
        """A moderated t-test of each protein group, `first` over `second`, by rising p-value.

        `Change` marks the groups within `fdr` whose ratio, either way, is at least `min_fold`.
        """
        from maxdia_py.output.comparison.changes import compare_conditions
        from maxdia_py.output.saved_search import SavedSearch

        self._require_unchanged()
        stored = SavedSearch(self._folder, self._manifest)
        comparison = compare_conditions(stored, first, second, fdr, min_fold)
        for caution in comparison.cautions:
            log.warning("%s", caution)
        return comparison.table

    def summary_text(self) -> str:
        """The lines with which a search ends."""
        manifest, settings = self._manifest, self._manifest.settings
        counts, per_run = manifest.counts, [run.precursors for run in manifest.runs]
        fdr = {
            kind: f"{100 * settings[f'{kind}_fdr']:g} % FDR" for kind in ("precursor", "protein")
        }
        lines = [
            f"Runs            {len(manifest.runs):>9,}",
            f"Experiments     {len(manifest.experiments):>9,}",
            f"Precursors      {counts.precursors:>9,}  at {fdr['precursor']}",
            f"  in a run      {statistics.median(per_run):>9,.0f}  "
            f"(median; {min(per_run):,} to {max(per_run):,})",
            f"Peptides        {counts.peptides:>9,}",
            f"Protein groups  {counts.protein_groups:>9,}  at {fdr['protein']}",
            f"Classifier      {manifest.classifier}",
            *(f"Failed: {name}: {reason}" for name, reason in manifest.failed_runs.items()),
            *(f"Warning: {warning}" for warning in manifest.warnings),
            f"Tables: {self._folder / 'txt'}",
            f"Report: {self._folder / REPORT}",
        ]
        return "\n".join(lines)

    def __repr__(self) -> str:
        counts = self._manifest.counts
        return (
            f"<Result {self._folder}: {len(self._manifest.runs)} runs, "
            f"{counts.precursors} precursors, {counts.protein_groups} protein groups>"
        )

    def _time_of_manifest(self) -> int | None:
        path = self._folder / MANIFEST_NAME
        return path.stat().st_mtime_ns if path.is_file() else None

    def _require_unchanged(self) -> None:
        if self._time_of_manifest() != self._written:
            raise InputError(
                f"{self._folder}: the folder was moved or searched into since this result was "
                "opened. Open it again with maxdia_py.load."
            )


def load(folder: str | os.PathLike[str]) -> Result:
    """Reopen a finished search. It needs neither the library nor the runs."""
    return Result(folder)
