"""The integrated ions of each run's reported matches."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maxdia_py.matching.chromatograms import Positions, Tracer
from maxdia_py.matching.extraction import isotope_mz
from maxdia_py.parallel import chunks, thread_map
from maxdia_py.quant.integration import Integrated, PeakModel, integrate, learn_peak_model
from maxdia_py.quant.integration_kernels import IonTraces
from maxdia_py.quant.model import IonSignals, ReportedPrecursors
from maxdia_py.quant.precursors import ISOTOPES, Ions
from maxdia_py.quant.selection import Selected
from maxdia_py.rescoring.identifications import Identifications, ScoredSearch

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
class RunSignals:
    """The integrated ions of all runs. Only what is asked for is held in memory."""

    runs: Sequence[Ions]
    selected: Sequence[Selected]
    table: IonTable

    def gather(self, precursors: np.ndarray) -> Ions:
        """The ions of these precursors in every run."""
        shape = len(self.runs), len(precursors), self.table.ion_mz.shape[1]
        ions = Ions(np.zeros(shape, np.float32), np.ones(shape, np.float32), np.zeros(shape, bool))
        for run, (of_run, selected) in enumerate(zip(self.runs, self.selected, strict=True)):
            match = np.full(len(self.table.mz), -1, np.int32)
            match[selected.precursor] = np.arange(len(selected.precursor))
            match = match[precursors]
            for whole, own in zip(ions, of_run, strict=True):
                whole[run, match >= 0] = own[match[match >= 0]]
        return Ions(*(part.transpose(1, 2, 0) for part in ions))

    def of_run(self, chosen: np.ndarray, run: int) -> IonSignals:
        """One run's ions as rows, with the isotopes summed. `chosen` is (precursor, ion)."""
        ions, precursor = self.runs[run], self.selected[run].precursor
        used = chosen[precursor] & ions.usable
        ms1 = used.shape[1] - ISOTOPES
        intensity = np.c_[ions.intensity[:, :ms1], ions.intensity[:, ms1:].sum(axis=1)]
        used = np.c_[used[:, :ms1], used[:, ms1:].any(axis=1)]
        match, ion = np.nonzero(self.table.ion_mz[precursor, : ms1 + 1])
        fragment = np.where(ion < ms1, self.table.first_fragment[precursor[match]] + ion, -1)
        return IonSignals(match.astype(np.int32), fragment, intensity[match, ion], used[match, ion])


def ion_table(search: ScoredSearch, precursors: ReportedPrecursors) -> IonTable:
    places = max(search.plan.settings.top_n_for_quant, CANDIDATE_FRAGMENTS)
    mz, charge = (
        search.library.mz[precursors.entry],
        search.library.charge[precursors.entry],
    )
    ion_mz, first = np.zeros((len(mz), places + ISOTOPES)), np.zeros(len(mz), np.int64)
    ion_mz[:, places:] = isotope_mz(mz, charge, np.arange(ISOTOPES))
    for decoy, library in ((False, search.library), (True, search.decoys)):
        rows = np.flatnonzero(precursors.decoy == decoy)
        first[rows] = library.fragments.offsets[precursors.entry[rows]]
        counts = library.fragments.offsets[precursors.entry[rows] + 1] - first[rows]
        row, place = np.nonzero(np.arange(places) < counts[:, None])
        ion_mz[rows[row], place] = library.fragments.mz[first[rows[row]] + place]
    return IonTable(mz, ion_mz, first)


def integrate_run(
    tracer: Tracer,
    matches: Identifications,
    selected: Selected,
    table: IonTable,
    rules: SignalRules,
    threads: int,
) -> Ions:
    row = selected.row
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
    return Ions(whole.intensity, variance, _usable(whole, rules))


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
