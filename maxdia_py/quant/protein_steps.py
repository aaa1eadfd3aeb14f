"""The steps from precursors to protein groups, for the runs or for their channels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maxdia_py.quant.members import Members
from maxdia_py.quant.normalisation.experiment import Scaling, scale_runs
from maxdia_py.quant.rollup import (
    Normalised,
    PrecursorMatrix,
    present_groups,
    protein_lfq,
    summed_intensities,
)
from maxdia_py.quant.run_order import OrderedRuns
from maxdia_py.quant.signals import RunSignals
from maxdia_py.settings.quantification import QuantSettings


class GroupQuantities(NamedTuple):
    """Arrays (group, experiment)."""

    intensity: np.ndarray
    lfq: np.ndarray | None
    present: np.ndarray | None  # None if nothing asked for it


@dataclass(frozen=True)
class ProteinSteps:
    members: Members
    groups: int
    protein: np.ndarray  # a precursor, as `scale_runs` takes it
    named: np.ndarray | None  # a precursor: whether runs are normalised on it
    settings: QuantSettings
    threads: int

    def scale(self, matrix: PrecursorMatrix, runs: OrderedRuns, normalises: bool = True) -> Scaling:
        settings = self.settings
        if not normalises:
            settings = settings.model_copy(update={"normalisation": "none"})
        measured = matrix.intensity, matrix.variance
        return scale_runs(*measured, self.protein, self.named, runs, settings, self.threads)

    def quantify(
        self, scaled: Normalised, signals: RunSignals, needs_presence: bool = False
    ) -> GroupQuantities:
        members, settings, threads = self.members, self.settings, self.threads
        summed = summed_intensities(members, self.groups, scaled.matrix, scaled.runs)
        if not settings.lfq and not needs_presence:
            return GroupQuantities(summed, None, None)
        least, lfq = settings.lfq_min_presence, None
        present = present_groups(members, self.groups, scaled, signals.table.mz, least, threads)
        if settings.lfq:
            lfq = protein_lfq(members, present, scaled, signals, settings, threads)
        return GroupQuantities(summed, lfq, present[:, scaled.runs.experiment_samples])
