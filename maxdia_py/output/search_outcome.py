"""A finished search in memory, as the writers take it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxdia_py.library.model import Library
from maxdia_py.library.sequences.fasta import ProteinCatalog
from maxdia_py.output.run_summaries import Acquisition, RunCalibration
from maxdia_py.planning.plan import Plan
from maxdia_py.quant.model import Quantified
from maxdia_py.rescoring.identifications import Identifications
from maxdia_py.storage.sites import SearchSites


@dataclass(frozen=True)
class SearchOutcome:
    """The sequences follow `plan.design.runs`, which holds no failed run."""

    plan: Plan
    library: Library
    decoys: Library
    catalog: ProteinCatalog | None
    matches: Sequence[Identifications]
    acquisitions: Sequence[Acquisition]
    calibrations: Sequence[RunCalibration]
    checkpoints: Sequence[list[list[str]]]  # as the manifest names them
    quantified: Quantified
    classifier: str
    importance: Mapping[str, float]  # each feature's share of the total
    failed_runs: Mapping[str, str]
    logged_warnings: tuple[str, ...] = ()
    sites: SearchSites | None = None

    @cached_property
    def experiment_of_run(self) -> np.ndarray:
        design = self.plan.design
        number = {name: index for index, name in enumerate(design.experiments)}
        return np.array([number[run.experiment] for run in design.runs], np.int64)

    @property
    def match_between_runs(self) -> bool:
        """Whether the settings let one run help to identify in another, whatever came of it."""
        settings = self.plan.settings
        limit = max(settings.transfer_q_value, settings.transfer_q_value_between_fractions or 0)
        return settings.second_pass or limit > settings.precursor_fdr

    def reported(self, run: int) -> Identifications:
        """The matches of a run that have a row in evidence.txt."""
        rows = self.quantified.runs[run].row
        return Identifications(*(column[rows] for column in self.matches[run]))

    def identified(self, run: int) -> np.ndarray:
        """Which of those are targets that pass the error rate in this run."""
        quantities = self.quantified.runs[run]
        return ~quantities.transferred & ~self.quantified.precursors.decoy[quantities.precursor]

    def transferred_targets(self, run: int) -> int:
        quantities = self.quantified.runs[run]
        decoy = self.quantified.precursors.decoy[quantities.precursor]
        return int((quantities.transferred & ~decoy).sum())
