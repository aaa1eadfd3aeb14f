"""What identification hands to quantification and to the tables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from maxdia_py.errors import InputError
from maxdia_py.output.run_summaries import Acquisition, RunCalibration
from maxdia_py.pipeline.executor import Executor
from maxdia_py.pipeline.tasks import Outcome, RunFailure
from maxdia_py.rescoring.identifications import Identifications, ScoredSearch
from maxdia_py.storage.sites import SearchSites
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
    sites: SearchSites | None = None

    def map_runs(
        self, label: str, task: Callable[..., Outcome], arguments: Sequence[tuple[Any, ...]]
    ) -> list[Outcome]:
        """The task for each run. All runs have shaped the result by now, so none may drop out."""
        named = {run.name: own for run, own in zip(self.plan.design.runs, arguments, strict=True)}
        outcomes = []
        for outcome in self.executor.map_runs(task, named, label).values():
            if isinstance(outcome, RunFailure):
                raise InputError(
                    f"{label} run {outcome.run} failed: {outcome.message}\n"
                    "The search is stored, so the same command carries on from here."
                )
            outcomes.append(outcome)
        return outcomes
