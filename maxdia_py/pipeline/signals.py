"""The task that integrates a run's reported matches, and the reading of its results."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maxdia_py.errors import InputError
from maxdia_py.matching.chromatograms import Positions, Tracer
from maxdia_py.matching.extraction import isotope_mz
from maxdia_py.parallel import chunks, thread_map
from maxdia_py.pipeline.executor import RunFailure
from maxdia_py.pipeline.identified import Identified
from maxdia_py.pipeline.store import EXPERIMENT, arrays_of, key_of
from maxdia_py.pipeline.stored import Slot, StoredRun
from maxdia_py.quant.integration import Integrated, PeakModel, integrate, learn_peak_model
from maxdia_py.quant.integration_kernels import IonTraces
from maxdia_py.quant.model import IonSignals, ReportedPrecursors
from maxdia_py.quant.precursors import ISOTOPES, Ions
from maxdia_py.quant.selection import Selected
from maxdia_py.rescoring.identifications import Identifications

CANDIDATE_FRAGMENTS = 12
"""The library's strongest fragments that are integrated, unless more are to be chosen."""
HALF_WIDTH_SIGMAS = 3.2
SAMPLED_MATCHES = 1200
MATCHES_A_CHUNK = 4000
NO_SCAN_SECONDS = 1e6
FALSE_MATCH_VARIANCE = 0.5
"""Added to the variance of each ion's log intensity, times the chance that the match is false."""
MOST_VARIANCE = 2.0
"""An ion that fits the profile so badly is another molecule's, or has holes in its trace."""


class IonTable(NamedTuple):
    """The ions of each reported precursor: the same in every run. Unused places have m/z 0."""

    mz: np.ndarray  # float64 a precursor
    ion_mz: np.ndarray  # float64 (precursor, ion): fragments, then MS1 isotopes
    first_fragment: np.ndarray  # int64, into the Fragments of the library or of the decoys


class SignalRules(NamedTuple):
    method: str
    top_quantile: float
    min_height: float


@dataclass(frozen=True)
class StoredSignals:
    """The integrated ions of all runs. Only what is asked for is held in memory."""

    slots: Sequence[Slot]
    selected: Sequence[Selected]
    table: IonTable

    def gather(self, precursors: np.ndarray) -> Ions:
        """The ions of these precursors in every run."""
        shape = len(self.slots), len(precursors), self.table.ion_mz.shape[1]
        ions = Ions(np.zeros(shape, np.float32), np.ones(shape, np.float32), np.zeros(shape, bool))
        for run, (slot, selected) in enumerate(zip(self.slots, self.selected, strict=True)):
            match = np.full(len(self.table.mz), -1, np.int32)
            match[selected.precursor] = np.arange(len(selected.precursor))
            match = match[precursors]
            for whole, own in zip(ions, slot.load().record(Ions), strict=True):
                whole[run, match >= 0] = own[match[match >= 0]]
        return Ions(*(part.transpose(1, 2, 0) for part in ions))

    def of_run(self, chosen: np.ndarray, run: int) -> IonSignals:
        """One run's ions as rows, with the isotopes summed. `chosen` is (precursor, ion)."""
        ions, precursor = self.slots[run].load().record(Ions), self.selected[run].precursor
        used = chosen[precursor] & ions.usable
        ms1 = used.shape[1] - ISOTOPES
        intensity = np.c_[ions.intensity[:, :ms1], ions.intensity[:, ms1:].sum(axis=1)]
        used = np.c_[used[:, :ms1], used[:, ms1:].any(axis=1)]
        match, ion = np.nonzero(self.table.ion_mz[precursor, : ms1 + 1])
        fragment = np.where(ion < ms1, self.table.first_fragment[precursor[match]] + ion, -1)
        return IonSignals(match.astype(np.int32), fragment, intensity[match, ion], used[match, ion])


def integrate_runs(
    identified: Identified, precursors: ReportedPrecursors, selected: Sequence[Selected]
) -> StoredSignals:
    settings = identified.plan.settings
    rules = SignalRules(
        settings.feature_quant_method,
        settings.top_fragment_quantile,
        settings.min_fragment_intensity,
    )
    table = _ion_table(identified, precursors, max(settings.top_n_for_quant, CANDIDATE_FRAGMENTS))
    store = identified.runs.slots[0].store
    table_slot = Slot(store, EXPERIMENT, "ions", key_of(_digest(*table)))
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
        slots.append(matches.next("signals", table_slot.key, _digest(*own), rules))
        arguments[run.name] = (stored, matches, own, table_slot, rules, slots[-1])
    for outcome in identified.executor.map_runs(integrate_run, arguments, "Quantifying").values():
        if isinstance(outcome, RunFailure):
            raise InputError(
                f"Run {outcome.run} could not be quantified: {outcome.message}\n"
                "The search is stored, so the same command carries on from here."
            )
    return StoredSignals(slots, selected, table)


def _ion_table(identified: Identified, precursors: ReportedPrecursors, places: int) -> IonTable:
    mz, charge = (
        identified.library.mz[precursors.entry],
        identified.library.charge[precursors.entry],
    )
    ion_mz, first = np.zeros((len(mz), places + ISOTOPES)), np.zeros(len(mz), np.int64)
    ion_mz[:, places:] = isotope_mz(mz, charge, np.arange(ISOTOPES))
    for decoy, library in ((False, identified.library), (True, identified.decoys)):
        rows = np.flatnonzero(precursors.decoy == decoy)
        first[rows] = library.fragments.offsets[precursors.entry[rows]]
        counts = library.fragments.offsets[precursors.entry[rows] + 1] - first[rows]
        row, place = np.nonzero(np.arange(places) < counts[:, None])
        ion_mz[rows[row], place] = library.fragments.mz[first[rows[row]] + place]
    return IonTable(mz, ion_mz, first)


def _digest(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def integrate_run(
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
    tracer, row = run.tracer(), selected.row
    at = Positions(
        table.mz[selected.precursor],
        matches.seconds[row],
        matches.mobility[row],
        matches.window[row],
    )

    def traces(rows: np.ndarray, model: PeakModel) -> IonTraces:
        positions = Positions(*(column[rows] for column in at))
        half_width = HALF_WIDTH_SIGMAS * float(np.quantile(model.sigma, 0.75))
        return _ion_traces(tracer, positions, table.ion_mz[selected.precursor[rows]], half_width)

    sample = np.flatnonzero(~selected.transferred)
    sample = sample[:: len(sample) // SAMPLED_MATCHES + 1]
    model = PeakModel.constant(tracer.limits.peak_sigma)
    model = learn_peak_model(traces(sample, model), at.seconds[sample], model)
    # In order of m/z, a chunk lies in few windows.
    order = np.argsort(at.mz, kind="stable")
    parts = thread_map(
        lambda rows: integrate(traces(rows, model), at.seconds[rows], model, rules.method),
        [order[chunk] for chunk in chunks(len(order), MATCHES_A_CHUNK)],
        threads,
    )
    back = np.argsort(order)
    whole = Integrated(*(np.concatenate(column)[back] for column in zip(*parts, strict=True)))
    variance = whole.variance + FALSE_MATCH_VARIANCE * matches.pep[row, None].astype(np.float32)
    slot.fill(arrays_of(Ions(whole.intensity, variance, _usable(whole, rules))))


def _ion_traces(tracer: Tracer, at: Positions, ion_mz: np.ndarray, half_width: float) -> IonTraces:
    level = (np.arange(ion_mz.shape[1]) < ion_mz.shape[1] - ISOTOPES).astype(np.int64)
    traced = [tracer.trace(at, row + 1, ion_mz[:, level == row], half_width) for row in (0, 1)]
    columns = max(part.seconds.shape[1] for part in traced)
    seconds = np.full((len(ion_mz), 2, columns), NO_SCAN_SECONDS, np.float32)
    floor, intensity = np.ones_like(seconds), np.zeros((*ion_mz.shape, columns), np.float32)
    for row, part in enumerate(traced):
        filled = slice(part.seconds.shape[1])
        offsets = part.seconds - at.seconds[:, None]
        seconds[:, row, filled] = np.nan_to_num(offsets, nan=NO_SCAN_SECONDS)
        floor[:, row, filled] = np.nan_to_num(part.floor, nan=1.0)
        intensity[:, level == row, filled] = part.intensity
    return IonTraces(seconds, floor, intensity, level)


def _usable(ions: Integrated, rules: SignalRules) -> np.ndarray:
    usable = (ions.intensity > 0) & (ions.variance <= MOST_VARIANCE)
    heights = ions.height[:, :-ISOTOPES]
    if heights.any():
        least = np.quantile(heights[heights > 0], 1 - rules.top_quantile)
        usable[:, :-ISOTOPES] &= heights >= max(least, rules.min_height)
    return usable
