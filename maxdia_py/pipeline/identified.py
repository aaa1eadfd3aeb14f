"""What identification hands to quantification and to the tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from maxdia_py.library.fasta import ProteinCatalog
from maxdia_py.library.model import Library
from maxdia_py.output.facts import Acquisition, RunCalibration
from maxdia_py.pipeline.executor import Executor, RunFailure
from maxdia_py.pipeline.stored import Slot, StoredRun
from maxdia_py.rescoring.identifications import ExperimentScores, Identifications
from maxdia_py.settings.design import Plan


@dataclass(frozen=True)
class StoredIdentifications(Sequence[Identifications]):
    """Each run's matches, read when asked for."""

    slots: tuple[Slot, ...]

    def __len__(self) -> int:
        return len(self.slots)

    def __getitem__(self, run: Any) -> Any:
        return self.slots[run].load().record(Identifications)


@dataclass(frozen=True)
class Identified:
    """The sequences over runs follow plan.design.runs, from which failed runs are left out."""

    plan: Plan
    library: Library
    decoys: Library
    catalog: ProteinCatalog | None
    runs: StoredIdentifications
    stored_runs: tuple[StoredRun, ...]
    acquisitions: tuple[Acquisition, ...]
    calibrations: tuple[RunCalibration, ...]
    experiment: ExperimentScores
    classifier: str
    """What ranked the matches, and why if that is not what the settings ask for."""
    feature_importance: dict[str, float]
    """Shares of the total gain; empty for a classifier without trees."""
    failed_runs: tuple[RunFailure, ...]
    executor: Executor
