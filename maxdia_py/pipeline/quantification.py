"""The stage that quantifies: one stored task a run, then the arithmetic over all runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from maxdia_py.matching.queries import Queries
from maxdia_py.parallel import thread_map
from maxdia_py.pipeline.identified import Identified
from maxdia_py.pipeline.localisation import stored_overlaps
from maxdia_py.proteins.reported import GroupScoring
from maxdia_py.quant import quantification
from maxdia_py.quant.channels.signals import LabelledRun, channel_queries
from maxdia_py.quant.model import Quantified, RunChannelIons, RunChannels, RunIons, RunQuantities
from maxdia_py.quant.quantification import MeasuredRuns, Record, run_matches
from maxdia_py.quant.run_order import RunMatches
from maxdia_py.quant.selection import Selected, Selection, fraction_numbers, select_run
from maxdia_py.quant.signals import IonTable, SignalRules, integrate_run
from maxdia_py.rescoring.identifications import Identifications
from maxdia_py.storage.checkpoints import EXPERIMENT, arrays_of
from maxdia_py.storage.keys import content_key
from maxdia_py.storage.slots import Slot, StoredRecords, StoredRun

_STAGES: dict[type, str] = {RunQuantities: "quantities", RunChannels: "channel-quantities"}


def quantify(identified: Identified) -> Quantified:
    return quantification.quantify(identified, _Checkpoints(identified))


@dataclass(frozen=True)
class _Shared:
    """What the tasks of all runs read."""

    ions: Slot  # the Selection and the IonTable
    groups: Slot  # the GroupScoring
    rules: SignalRules
    precursor_fdr: float
    channels: tuple[Slot, ...]  # the Queries of each, if the search is labelled
    channel_fdr: float


@dataclass(frozen=True)
class _Checkpoints:
    """The RunStore of a search: the workers measure the runs, and the results are checkpoints."""

    identified: Identified

    @property
    def scratch(self) -> Path:
        return self.identified.runs.slots[0].store.folder

    def measure(self, selection: Selection, table: IonTable, groups: GroupScoring) -> MeasuredRuns:
        identified, plan = self.identified, self.identified.plan
        settings = plan.settings
        channels = channel_queries(identified, selection, table) if plan.labels else []
        shared = _Shared(
            self._stored(EXPERIMENT, "ions", arrays_of(selection) | arrays_of(table)),
            self._stored(EXPERIMENT, "groups", arrays_of(groups)),
            SignalRules(
                settings.feature_quant_method,
                settings.top_fragment_quantile,
                settings.min_fragment_intensity,
            ),
            settings.precursor_fdr,
            tuple(
                self._stored(EXPERIMENT, f"ions-{name}", arrays_of(queries))
                for name, queries in zip(plan.labels.names, channels, strict=True)
            ),
            settings.channel_fdr,
        )
        fractions = fraction_numbers([run.fraction for run in plan.design.runs])
        selected = tuple(
            matches.next("selected", shared.ions.key, shared.precursor_fdr, fraction)
            for matches, fraction in zip(identified.runs.slots, fractions, strict=True)
        )
        inputs = shared.rules, [slot.key for slot in shared.channels], shared.channel_fdr
        signals = tuple(slot.next("signals", *inputs) for slot in selected)
        own = identified.stored_runs, identified.runs.slots, fractions, selected, signals
        arguments = [(shared, *values) for values in zip(*own, strict=True)]
        q_values = identified.map_runs("Quantifying", _measure, arguments)
        return MeasuredRuns(
            StoredRecords(selected, Selected),
            StoredRecords(selected, RunMatches),
            StoredRecords(signals, RunIons),
            np.stack(q_values, axis=1),
            StoredRecords(tuple(map(_channel_slot, signals if channels else ())), RunChannelIons),
        )

    def keep(self, kind: type[Record], record_of: Callable[[int], Record]) -> Sequence[Record]:
        matches, threads = self.identified.runs.slots, self.identified.plan.threads

        def stored(run: int) -> Slot:
            return self._stored(matches[run].owner, _STAGES[kind], arrays_of(record_of(run)))

        return StoredRecords(tuple(thread_map(stored, range(len(matches)), threads)), kind)

    def _stored(self, owner: str, stage: str, arrays: Mapping[str, np.ndarray]) -> Slot:
        slot = Slot(self.identified.runs.slots[0].store, owner, stage, content_key(arrays))
        if not slot.is_filled():
            slot.fill(arrays)
        return slot


def _channel_slot(signals: Slot) -> Slot:
    return signals.next("channel-signals")


def _measure(
    shared: _Shared,
    run: StoredRun,
    matches_slot: Slot,
    fraction: int,
    selected_slot: Slot,
    signals_slot: Slot,
    *,
    threads: int,
) -> np.ndarray:
    """Gives the q-values of the protein groups in this run."""
    matches, stored = matches_slot.load().record(Identifications), shared.ions.load()
    selected = select_run(matches, fraction, stored.record(Selection), shared.precursor_fdr)
    if not selected_slot.is_filled():
        selected_slot.fill(arrays_of(selected) | arrays_of(run_matches(matches, selected)))
    if shared.channels:
        channel_slot = _channel_slot(signals_slot)
        if not (signals_slot.is_filled() and channel_slot.is_filled()):
            queries = [slot.load(is_shared=True).record(Queries) for slot in shared.channels]
            found = run.tracer(), run.channel_model(), queries, matches, selected
            labelled = LabelledRun(*found, stored_overlaps(matches_slot), shared.rules, threads)
            ions, channels = labelled.measure(shared.channel_fdr)
            channel_slot.fill(arrays_of(channels))
            signals_slot.fill(arrays_of(ions))
    elif not signals_slot.is_filled():
        table, overlaps = stored.record(IonTable), stored_overlaps(matches_slot)
        ions = integrate_run(
            run.tracer(), matches, selected, table, shared.rules, threads, overlaps
        )
        signals_slot.fill(arrays_of(ions))
    return shared.groups.load().record(GroupScoring).q_values(matches, shared.precursor_fdr)
