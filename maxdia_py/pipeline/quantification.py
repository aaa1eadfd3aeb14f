"""The stage that quantifies: one stored task a run, then the arithmetic over all runs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from maxdia_py.errors import InputError
from maxdia_py.pipeline.identified import Identified
from maxdia_py.pipeline.tasks import RunFailure
from maxdia_py.quant import quantification
from maxdia_py.quant.model import Quantified
from maxdia_py.quant.precursors import Ions
from maxdia_py.quant.selection import Selected
from maxdia_py.quant.signals import IonTable, SignalRules, integrate_run
from maxdia_py.rescoring.identifications import Identifications
from maxdia_py.storage.checkpoints import EXPERIMENT, arrays_of
from maxdia_py.storage.keys import content_key
from maxdia_py.storage.slots import Slot, StoredRecords, StoredRun


def quantify(identified: Identified) -> Quantified:
    return quantification.quantify(identified, partial(_integrate_runs, identified))


def _integrate_runs(
    identified: Identified, table: IonTable, selected: Sequence[Selected]
) -> Sequence[Ions]:
    settings = identified.plan.settings
    rules = SignalRules(
        settings.feature_quant_method,
        settings.top_fragment_quantile,
        settings.min_fragment_intensity,
    )
    store = identified.runs.slots[0].store
    table_slot = Slot(store, EXPERIMENT, "ions", content_key(arrays_of(table)))
    if not table_slot.is_filled():
        table_slot.fill(arrays_of(table))
    slots, arguments = [], {}
    for run, stored, matches, own in zip(
        identified.plan.design.runs,
        identified.stored_runs,
        identified.runs.slots,
        selected,
        strict=True,
    ):
        slots.append(matches.next("signals", table_slot.key, content_key(arrays_of(own)), rules))
        arguments[run.name] = (stored, matches, own, table_slot, rules, slots[-1])
    for outcome in identified.executor.map_runs(_integrate, arguments, "Quantifying").values():
        if isinstance(outcome, RunFailure):
            raise InputError(
                f"Run {outcome.run} could not be quantified: {outcome.message}\n"
                "The search is stored, so the same command carries on from here."
            )
    return StoredRecords(tuple(slots), Ions)


def _integrate(
    run: StoredRun,
    matches_slot: Slot,
    selected: Selected,
    table_slot: Slot,
    rules: SignalRules,
    slot: Slot,
    threads: int,
) -> None:
    if slot.is_filled():
        return
    matches, table = matches_slot.load().record(Identifications), table_slot.load().record(IonTable)
    slot.fill(arrays_of(integrate_run(run.tracer(), matches, selected, table, rules, threads)))
