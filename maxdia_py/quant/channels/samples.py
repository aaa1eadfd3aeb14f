"""Each channel of each run as a run of its own, through the steps of label-free quantification."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from maxdia_py.planning.plan import Design, Plan
from maxdia_py.quant.channels.ratios import compared_channels, group_ratios
from maxdia_py.quant.disk_matrix import zeros_beside
from maxdia_py.quant.model import ChannelProteins, RunChannelIons, RunChannels, RunIons
from maxdia_py.quant.normalisation.experiment import Scaling
from maxdia_py.quant.protein_steps import ProteinSteps
from maxdia_py.quant.rollup import Normalised, PrecursorMatrix, precursor_matrix
from maxdia_py.quant.run_order import OrderedRuns, RunMatches, order_runs
from maxdia_py.quant.signals import IonTable, RunSignals

RATIO_VARIANCE = 0.05**2
"""Of a precursor's log ratio, however well its ions are measured."""
SWEEPS = 10
"""Different ions are clean in different channels, so their levels settle slowly."""

Record = TypeVar("Record")


@dataclass(frozen=True)
class _OfChannels(Sequence[Record]):
    """A record for each run of the first channel, then of the next. Each is made when asked for."""

    record_of: Callable[[int, int], Record]
    channels: int
    runs: int

    def __len__(self) -> int:
        return self.channels * self.runs

    def __getitem__(self, index: Any) -> Any:
        return self.record_of(*divmod(range(len(self))[index], self.runs))


@dataclass(frozen=True)
class ChannelSamples:
    plan: Plan
    ions: Sequence[RunChannelIons]  # beside the runs of the plan
    design: Design  # of the channels
    runs: OrderedRuns
    signals: RunSignals
    matrix: PrecursorMatrix

    @classmethod
    def of(
        cls,
        plan: Plan,
        matches: Sequence[RunMatches],
        ions: Sequence[RunChannelIons],
        table: IonTable,
        scratch: Path,
    ) -> ChannelSamples:
        """A channel that fails in a match has the match, and no intensity."""

        def matches_of(channel: int, run: int) -> RunMatches:
            own = matches[run]
            return own._replace(pep=np.maximum(own.pep, ions[run].pep[channel]))

        def ions_of(channel: int, run: int) -> RunIons:
            own = ions[run]
            parts = own.intensity, own.variance, own.usable
            return RunIons(own.precursor, *(part[channel] for part in parts))

        design = Design(
            tuple(
                replace(run, name=f"{name} {run.name}", experiment=f"{name} {run.experiment}")
                for name in plan.labels.names
                for run in plan.design.runs
            )
        )
        shape = len(plan.labels), len(matches)
        runs = order_runs(design, _OfChannels(matches_of, *shape))
        signals = RunSignals(_OfChannels(ions_of, *shape), table, runs.design_rows)
        matrix = precursor_matrix(signals, plan.settings, plan.threads, scratch, SWEEPS)
        return cls(plan, ions, design, runs, signals, matrix)

    @property
    def rows(self) -> np.ndarray:
        """(channel, run of the plan): the row in the matrices."""
        return np.argsort(self.runs.design_rows).reshape(len(self.plan.labels), -1)

    def put_sums(self, total: PrecursorMatrix, runs: OrderedRuns) -> None:
        """Make each total the sum of its channels, where it has any."""
        for run, rows in enumerate(self.rows.T[runs.design_rows]):
            sums = self.matrix.intensity[rows].sum(axis=0)
            total.intensity[run] = np.where(sums > 0, sums, total.intensity[run])

    def scale(
        self, steps: ProteinSteps, total: PrecursorMatrix, runs: OrderedRuns
    ) -> tuple[Scaling, Scaling]:
        """The scaling of the totals, and that of the channels."""
        choice, rows = self.plan.settings.channel_normalisation, self.rows.T[runs.design_rows]
        if choice in ("light", "heavy"):
            total = self._only(rows[:, 0 if choice == "light" else -1])
        of_runs = steps.scale(total, runs)
        of_channels = steps.scale(self.matrix, self.runs, normalises=choice == "each")
        for run, own in enumerate(rows if choice != "each" else ()):
            of_channels.factors[own] = of_runs.factors[run]
        return of_runs, of_channels

    def _only(self, rows: np.ndarray) -> PrecursorMatrix:
        copies = []
        for whole in self.matrix.intensity, self.matrix.variance:
            copies.append(zeros_beside(whole, (len(rows), whole.shape[1]), whole.dtype))
            for run, row in enumerate(rows):
                copies[-1][run] = whole[row]
        return self.matrix._replace(intensity=copies[0], variance=copies[1])

    def of_run(self, scaling: Scaling, run: int) -> RunChannels:
        own, rows = self.ions[run], self.rows[:, run]
        intensity = self.matrix.intensity[rows][:, own.precursor]
        normalised = intensity * scaling.factors[rows][:, own.precursor]
        return RunChannels(intensity, normalised, own.q_value, own.seconds)

    def proteins(self, steps: ProteinSteps, scaling: Scaling) -> ChannelProteins:
        scaled = Normalised(self.matrix, scaling, self.runs)
        found = steps.quantify(scaled, self.signals, needs_presence=True)
        number = {name: column for column, name in enumerate(self.design.experiments)}
        names, experiments = self.plan.labels.names, self.plan.design.experiments
        columns = np.array([[number[f"{name} {own}"] for own in experiments] for name in names])
        intensity, lfq, present = (
            None if part is None else part[:, columns].transpose(1, 0, 2) for part in found
        )
        assert intensity is not None and present is not None
        return ChannelProteins(intensity, lfq, *self._ratios(steps, scaling, present))

    def _ratios(
        self, steps: ProteinSteps, scaling: Scaling, present: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        design, pairs, members = self.plan.design, compared_channels(len(present)), steps.members
        shape = len(pairs), *present.shape[1:]
        ratio, count = np.empty(shape, np.float32), np.empty(shape, np.int32)
        of_run, all_rows = np.array([run.experiment for run in design.runs]), self.rows
        for column, experiment in enumerate(design.experiments):
            rows = all_rows[:, of_run == experiment]
            raw, variance, factors = (
                np.array([matrix[own, :][:, members.precursor] for own in rows], np.float32)
                for matrix in (self.matrix.intensity, self.matrix.variance, scaling.factors)
            )
            is_known = (raw > 0) & np.isfinite(variance) & present[:, None, members.group, column]
            for pair, (heavier, lighter) in enumerate(pairs):
                run, member = np.nonzero(is_known[heavier] & is_known[lighter])
                cells = np.array([[heavier], [lighter]]), run, member
                above, below = raw[cells] * factors[cells]
                ratio[pair, :, column], count[pair, :, column] = group_ratios(
                    members.group[member],
                    np.log(above / below),
                    variance[cells].sum(axis=0) + RATIO_VARIANCE,
                    steps.groups,
                )
        return ratio, count
