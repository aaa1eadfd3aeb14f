"""The integrated ions of each run's reported matches."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maxdia_py.matching.chromatograms import ISOTOPES, Positions, Tracer
from maxdia_py.matching.extraction import isotope_mz
from maxdia_py.parallel import thread_map
from maxdia_py.quant.areas.integration import Integrated, PeakModel, learn_peak_model
from maxdia_py.quant.areas.integration_kernels import NO_SCAN_SECONDS, IonTraces
from maxdia_py.quant.areas.isomers import remove_other_isomers
from maxdia_py.quant.areas.matches import NEAR_SIGMAS, Tracing, integrate_matches
from maxdia_py.quant.model import IonSignals, ReportedPrecursors, RunIons
from maxdia_py.quant.precursors import Ions
from maxdia_py.quant.selection import Selected
from maxdia_py.rescoring.identifications import Identifications, ScoredSearch
from maxdia_py.rescoring.localised import Overlaps

CANDIDATE_FRAGMENTS = 12
"""The library's strongest fragments that are integrated, unless more are to be chosen."""
SAMPLED_MATCHES = 1200
FALSE_MATCH_VARIANCE = 0.5
"""Added to the variance of each ion's log intensity, times the chance that the match is false."""
MOST_VARIANCE = 2.0
"""An ion that fits the profile so badly is another molecule's, or has holes in its trace."""
LIBRARY_VARIANCE, CLEAN_VARIANCE = 0.25, 0.05
"""Of a log intensity: roughly that of a library, and the most of a fragment that is clean."""
EXCESS_MEDIANS, EXCESS_VARIANCE = 2.2, 0.15
"""A fragment's excess counts from this many median deviations on, squared and times the second."""


class IonTable(NamedTuple):
    """The ions of each reported precursor: the same in every run. Unused places have m/z 0."""

    mz: np.ndarray  # float64 a precursor
    ion_mz: np.ndarray  # float64 (precursor, ion): fragments, then MS1 isotopes
    expected: np.ndarray  # float32 (precursor, fragment): its intensity in the library


class SignalRules(NamedTuple):
    method: str
    top_quantile: float
    min_height: float


@dataclass(frozen=True)
class RunSignals:
    """The integrated ions of all runs. Only what is asked for is held in memory."""

    runs: Sequence[RunIons]
    table: IonTable
    order: np.ndarray  # in which `gather` gives the runs

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.table.mz), self.table.ion_mz.shape[1], len(self.runs)

    def gather(self, precursors: np.ndarray, threads: int) -> Ions:
        """The ions of these precursors in every run."""
        shape = len(self.runs), len(precursors), self.table.ion_mz.shape[1]
        ions = Ions(np.zeros(shape, np.float32), np.ones(shape, np.float32), np.zeros(shape, bool))

        def fill(run: int) -> None:
            precursor, *of_run = self.runs[self.order[run]]
            match = np.full(len(self.table.mz), -1, np.int32)
            match[precursor] = np.arange(len(precursor))
            found = np.flatnonzero(match[precursors] >= 0)
            for whole, own in zip(ions, of_run, strict=True):
                whole[run, found] = own.take(match[precursors[found]], axis=0)

        thread_map(fill, range(len(self.runs)), threads)
        return Ions(*(part.transpose(1, 2, 0) for part in ions))


def ion_signals(ions: RunIons, fragments: np.ndarray, chosen: np.ndarray) -> IonSignals:
    """One run's ions as rows, with the isotopes summed.

    `fragments` counts those of each precursor, and `chosen` is (precursor, ion).
    """
    used = chosen[ions.precursor] & ions.usable
    ms1 = used.shape[1] - ISOTOPES
    intensity = np.c_[ions.intensity[:, :ms1], ions.intensity[:, ms1:].sum(axis=1)]
    used = np.c_[used[:, :ms1], used[:, ms1:].any(axis=1)]
    ranks = np.append(np.arange(ms1), -1)
    exists = ranks < fragments[ions.precursor, None]
    match, ion = np.nonzero(exists)
    return IonSignals(match, ranks[ion], intensity[exists], used[exists])


def ion_table(search: ScoredSearch, precursors: ReportedPrecursors) -> IonTable:
    # Channels share about half of their fragments, which then quantify none of them.
    candidates = CANDIDATE_FRAGMENTS * (2 if search.plan.labels else 1)
    places = max(search.plan.settings.top_n_for_quant, candidates)
    mz, charge = (
        search.library.mz[precursors.entry],
        search.library.charge[precursors.entry],
    )
    ion_mz, first = np.zeros((len(mz), places + ISOTOPES)), np.zeros(len(mz), np.int64)
    expected = np.zeros((len(mz), places), np.float32)
    ion_mz[:, places:] = isotope_mz(mz, charge, np.arange(ISOTOPES))
    for decoy, library in ((False, search.library), (True, search.decoys)):
        rows = np.flatnonzero(precursors.decoy == decoy)
        first[rows] = library.fragments.offsets[precursors.entry[rows]]
        counts = library.fragments.offsets[precursors.entry[rows] + 1] - first[rows]
        row, place = np.nonzero(np.arange(places) < counts[:, None])
        ion_mz[rows[row], place] = library.fragments.mz[first[rows[row]] + place]
        expected[rows[row], place] = library.fragments.intensity[first[rows[row]] + place]
    return IonTable(mz, ion_mz, expected)


def integrate_run(
    tracer: Tracer,
    matches: Identifications,
    selected: Selected,
    table: IonTable,
    rules: SignalRules,
    threads: int,
    overlaps: Overlaps | None = None,
) -> RunIons:
    row = selected.row
    at = Positions(
        table.mz[selected.precursor],
        matches.seconds[row],
        matches.mobility[row],
        matches.window[row],
    )

    def traces(rows: np.ndarray, half_width: float) -> IonTraces:
        positions = Positions(*(column[rows] for column in at))
        traced = ion_traces(tracer, positions, table.ion_mz[selected.precursor[rows]], half_width)
        if overlaps is not None:
            remove_other_isomers(
                traced, row[rows], positions.seconds, overlaps, tracer.limits.peak_sigma
            )
        return traced

    whole = fit_run(traces, at, selected.transferred, tracer.limits.peak_sigma, rules, threads)
    ions = weighed_ions(whole, table.expected[selected.precursor], matches.pep[row], rules)
    return RunIons(selected.precursor, *ions)


def fit_run(
    traces: Tracing,
    at: Positions,
    transferred: np.ndarray,
    peak_sigma: float,
    rules: SignalRules,
    threads: int,
) -> Integrated:
    """Learn the run's usual peak, and fit all matches with it."""
    sample = np.flatnonzero(~transferred)
    sample = sample[:: len(sample) // SAMPLED_MATCHES + 1]
    model = PeakModel.constant(peak_sigma)
    sampled = traces(sample, NEAR_SIGMAS * model.broad_sigma)
    model = learn_peak_model(sampled, at.seconds[sample], model)
    # In order of m/z, a chunk lies in few windows.
    order = np.argsort(at.mz, kind="stable")
    return integrate_matches(traces, at.seconds, order, model, rules.method, threads)


def weighed_ions(
    whole: Integrated, expected: np.ndarray, pep: np.ndarray, rules: SignalRules
) -> Ions:
    """With all that is known against each ion in its variance. `expected` is the library's."""
    usable = _usable(whole, rules)
    variance = whole.variance + FALSE_MATCH_VARIANCE * pep[:, None].astype(np.float32)
    variance[:, :-ISOTOPES] += _beyond_library(whole, expected)
    for level in (slice(-ISOTOPES), slice(-ISOTOPES, None)):
        # Together, the ions of one MS level weigh no more than what they share allows.
        precision = (usable[:, level] / variance[:, level]).sum(axis=1, keepdims=True)
        variance[:, level] *= 1 + whole.shared_variance[:, level] * precision
    return Ions(whole.intensity, variance, usable)


def _beyond_library(ions: Integrated, expected: np.ndarray) -> np.ndarray:
    """Variance for each fragment that is far higher than the library's spectrum has it.

    How far is too far follows from how well the library fits this run's clean fragments.
    """
    intensity, variance = ions.intensity[:, :-ISOTOPES], ions.variance[:, :-ISOTOPES]
    seen = (intensity > 0) & (expected > 0)
    logs = np.log(np.where(seen, intensity, 1) / np.where(seen, expected, 1))
    excess = np.zeros_like(logs)
    for _ in range(4):
        weights = seen / (LIBRARY_VARIANCE + variance + np.maximum(excess, 0) ** 2)
        level = (weights * logs).sum(axis=1) / (weights.sum(axis=1) + np.float32(1e-9))
        excess = (logs - level[:, None]) * seen
    clean = excess[seen & (variance < CLEAN_VARIANCE)]
    if not len(clean):
        return np.zeros_like(excess)
    return EXCESS_VARIANCE * np.maximum(excess - EXCESS_MEDIANS * np.median(np.abs(clean)), 0) ** 2


def ion_traces(tracer: Tracer, at: Positions, ion_mz: np.ndarray, half_width: float) -> IonTraces:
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
