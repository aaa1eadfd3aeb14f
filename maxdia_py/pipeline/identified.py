"""What identification hands to quantification and to the tables."""

from __future__ import annotations

from dataclasses import dataclass

from maxdia_py.output.run_summaries import Acquisition, RunCalibration
from maxdia_py.pipeline.executor import Executor
from maxdia_py.pipeline.tasks import RunFailure
from maxdia_py.rescoring.identifications import Identifications, ScoredSearch
from maxdia_py.storage.slots import StoredRecords, StoredRun


@dataclass(frozen=True)
class Identified(ScoredSearch):
    """With where each run's stages are stored, and what the tables say about them."""

    runs: StoredRecords[Identifications]
    stored_runs: tuple[StoredRun, ...]
    acquisitions: tuple[Acquisition, ...]
    calibrations: tuple[RunCalibration, ...]
    classifier: str
    """What ranked the matches, and why if that is not what the settings ask for."""
    feature_importance: dict[str, float]
    """Shares of the total gain; empty for a classifier without trees."""
    failed_runs: tuple[RunFailure, ...]
    executor: Executor
