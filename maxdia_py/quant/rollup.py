"""From ions to precursors and on to protein groups, whoever measured the ions."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator
from functools import partial, reduce
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from maxdia_py.parallel import Outcome, chunks, thread_map
from maxdia_py.quant.coverage import find_coverage
from maxdia_py.quant.disk_matrix import Matrix, block_size, zeros, zeros_beside
from maxdia_py.quant.fractions import faint_shares, missing_shares, sum_fractions
from maxdia_py.quant.maxlfq import LfqRules, fast_lfq_links, lfq_intensities
from maxdia_py.quant.members import MOST_MISSING, Members, sample_signals
from maxdia_py.quant.normalisation.experiment import Scaling
from maxdia_py.quant.precursors import SWEEPS, Combined, Ions, choose_ions, combine_ions
from maxdia_py.quant.presence import BINS, Findings, detection_counts, detection_rates, presence
from maxdia_py.quant.run_order import OrderedRuns, RunMatches
from maxdia_py.settings.quantification import QuantSettings

log = logging.getLogger(__name__)

CELLS_A_CHUNK = 1 << 15
"""Cells are signals times runs. A block is read from all runs at once, and worked on in chunks."""
LIMIT_QUANTILE = 0.05  # of a run's precursors: about where it stops finding them
LEAST_PEP, MOST_PEP = 1e-4, 0.9


class IonSource(Protocol):
    @property
    def shape(self) -> tuple[int, int, int]:
        """Precursors, places for the ions of one, and runs."""

    def gather(self, precursors: np.ndarray, threads: int) -> Ions:
        """The ions of these precursors in every run, in the order of OrderedRuns."""


class PrecursorMatrix(NamedTuple):
    intensity: Matrix  # float32 (run, precursor), 0 if missing
    variance: Matrix  # float16 (run, precursor), as in Combined
    chosen: np.ndarray  # bool (precursor, ion)


class Normalised(NamedTuple):
    """The precursors of all runs, with what puts them on one scale."""

    matrix: PrecursorMatrix
    scaling: Scaling
    runs: OrderedRuns

    def limits(self, threads: int) -> np.ndarray:
        """For each run, the normalised intensity of a precursor that it can only just find."""

        def limit(run: int, own: RunMatches) -> float:
            found = (self.matrix.intensity[run] * self.scaling.factors[run])[own.precursor]
            return np.quantile(found, LIMIT_QUANTILE) if len(found) else 0

        return np.array(self.runs.map(limit, threads), np.float32)

    def missing(self, intensity: np.ndarray) -> np.ndarray:
        """(precursor, sample): the share in lost fractions, from normalised intensities."""
        return missing_shares(self.scaling.gaps, intensity, self.runs.samples)


def _combine(ions: Ions, settings: QuantSettings, sweeps: int = SWEEPS) -> Combined:
    method = settings.quant_method
    fragments, ms1 = method != "precursor", not method.startswith("fragments")
    return combine_ions(ions, choose_ions(ions, settings.top_n_for_quant, fragments, ms1), sweeps)


def precursor_matrix(
    signals: IonSource,
    settings: QuantSettings,
    threads: int,
    scratch: Path | None = None,
    sweeps: int = SWEEPS,
) -> PrecursorMatrix:
    """With a `scratch` folder, this matrix and all that are made from it stay on disk."""
    precursors, places, runs = signals.shape
    matrix = PrecursorMatrix(
        zeros((runs, precursors), np.float32, scratch),
        zeros((runs, precursors), np.float16, scratch),
        np.zeros((precursors, places), bool),
    )

    def fill(block: slice) -> None:
        ions = signals.gather(np.arange(block.start, block.stop), threads)
        intensity, variance = np.empty((2, len(ions.intensity), runs), np.float32)

        def combine(rows: slice) -> None:
            part = Ions(*(array[rows] for array in ions))
            intensity[rows], variance[rows], matrix.chosen[block][rows], _ = _combine(
                part, settings, sweeps
            )

        thread_map(combine, chunks(len(intensity), CELLS_A_CHUNK // (places * runs) + 1), threads)
        matrix.intensity[:, block], matrix.variance[:, block] = intensity.T, variance.T

    for block in chunks(precursors, block_size(precursors, places * runs)):
        fill(block)
    if precursors and not matrix.chosen.any():
        log.warning(
            "No signal meets quant_method = %s and the limits on fragment intensity, so there are "
            "no LFQ intensities. Precursor intensities come from the signals that were seen.",
            settings.quant_method,
        )
    return matrix


def summed_intensities(
    members: Members, groups: int, matrix: PrecursorMatrix, runs: OrderedRuns
) -> np.ndarray:
    """(group, experiment), not normalised."""
    summed = np.zeros((groups, runs.samples))
    experiments = np.argsort(runs.experiment_samples)[runs.layout.sample]
    for experiment, intensity in zip(experiments, matrix.intensity, strict=True):
        summed[:, experiment] += np.bincount(members.group, intensity[members.precursor], groups)
    return summed


def _map_groups(
    work: Callable[..., Outcome],
    members: Members,
    read: Callable[[np.ndarray], list[np.ndarray]],
    cells_each: int,
    threads: int,
) -> Iterator[Outcome]:
    """`work(members, *arrays)` for a few groups at a time. `read` gives precursors' arrays."""

    def of_chunk(block: Members, arrays: list[np.ndarray], rows: slice) -> Outcome:
        return work(block.take(rows), *(np.ascontiguousarray(array[rows]) for array in arrays))

    for block in map(members.take, members.slices(block_size(len(members.group), cells_each))):
        rows = block.slices(CELLS_A_CHUNK // cells_each + 1)
        yield from thread_map(partial(of_chunk, block, read(block.precursor)), rows, threads)


def present_groups(
    members: Members,
    groups: int,
    scaled: Normalised,
    mz: np.ndarray | None,
    least: float,
    threads: int,
) -> np.ndarray:
    """bool (group, sample): whether its matches there are more than chance."""
    present = np.ones((groups, scaled.runs.samples), bool)
    if not least or not len(members.group):
        return present
    evidence, times = _evidence_and_times(scaled)
    coverage = find_coverage(evidence, [x for x in (times, mz) if x is not None and np.ptp(x)])
    sample, matrices = scaled.runs.layout.sample, (scaled.matrix.intensity, scaled.scaling.factors)

    def read(precursors: np.ndarray) -> list[np.ndarray]:
        return [matrix[:, precursors].T for matrix in (*matrices, evidence)]

    def findings(own: Members, raw: np.ndarray, factors: np.ndarray, worth: np.ndarray) -> Findings:
        whole = scaled.missing(raw * factors) <= MOST_MISSING
        intensity = sum_fractions(raw * factors, sample) * whole
        worth = worth.astype(np.float32) * (intensity > 0)
        return Findings(own.group, intensity, worth, coverage.of(own.precursor) * whole)

    def each(work: Callable[[Findings], Outcome]) -> Iterator[Outcome]:
        return _map_groups(lambda *own: work(findings(*own)), members, read, len(sample), threads)

    counts, adding = np.zeros((2, present.shape[1], BINS), np.int64), threading.Lock()

    def count(own: Findings) -> None:
        found = detection_counts(own)
        with adding:
            counts[:] += found

    list(each(count))
    rates = detection_rates(counts)
    for rows, judged in each(lambda own: (np.unique(own.group), presence(own, rates) >= least)):
        present[rows] = judged
    return present


def _evidence_and_times(scaled: Normalised) -> tuple[Matrix, np.ndarray]:
    """-log PEP (sample, precursor), and each precursor's mean time on the library's scale."""
    runs, intensity = scaled.runs, scaled.matrix.intensity
    evidence = zeros_beside(intensity, (runs.samples, intensity.shape[1]), np.float16)
    times, count = np.zeros((2, intensity.shape[1]))
    for sample, own in zip(runs.layout.sample, runs.matches(), strict=True):
        # What misleads in one run of a sample does so in the next, so only the best match counts.
        best, worth = evidence[sample], -np.log(own.pep.clip(LEAST_PEP, MOST_PEP))
        best[own.precursor] = np.maximum(best[own.precursor], worth)
        evidence[sample] = best
        times[own.precursor] += own.library_scale_rt
        count[own.precursor] += 1
    return evidence, times / count


def protein_lfq(
    members: Members,
    present: np.ndarray,
    scaled: Normalised,
    signals: IonSource,
    settings: QuantSettings,
    threads: int,
) -> np.ndarray:
    """(group, experiment), 0 where missing. `present` is (group, sample)."""
    matrix, layout = scaled.matrix, scaled.runs.layout
    rules = LfqRules(
        settings.lfq_min_ratio_count,
        settings.lfq_ratio_type != "median",
        settings.lfq_stabilise_large_ratios,
        fast_lfq_links(settings),
        settings.lfq_ratio_type == "robust_mean",
    )
    if settings.lfq_top_n_precursors:
        totals = reduce(np.add, matrix.intensity)
        members = members.most_intense(totals, settings.lfq_top_n_precursors)
    limits, is_split = scaled.limits(threads), settings.quant_method.endswith("_split")

    def read(precursors: np.ndarray) -> list[np.ndarray]:
        matrices = matrix.intensity, matrix.variance, scaled.scaling.factors
        ions = signals.gather(precursors, threads) if is_split else ()
        return [*(own[:, precursors].T for own in matrices), *ions]

    def profiles(
        own: Members, raw: np.ndarray, variance: np.ndarray, factors: np.ndarray, *parts: np.ndarray
    ) -> tuple[slice, np.ndarray]:
        if is_split:
            ions = Ions(*parts)
            intensity = ions.intensity * (ions.usable & matrix.chosen[own.precursor, :, None])
            variance = _combine(ions, settings).ion_variance
        else:
            variance = variance[:, None].astype(np.float32)
            intensity = raw[:, None] * np.isfinite(variance)
        intensity = intensity * (factors * present[own.group][:, layout.sample])[:, None]
        lost = scaled.missing(raw * factors)
        missing = lost + faint_shares(raw * factors, layout, limits)
        missing = np.maximum(lost, np.minimum(missing, MOST_MISSING))
        of_samples = sample_signals(own, intensity, variance, layout, missing)
        first, end = own.group[0], own.group[-1] + 1
        return slice(first, end), lfq_intensities(of_samples, end - first, rules)

    lfq, (_, places, runs) = np.zeros(present.shape), signals.shape
    cells_each = runs * places if is_split else runs
    for rows, values in _map_groups(profiles, members, read, cells_each, threads):
        lfq[rows] = values[:, scaled.runs.experiment_samples]
    return lfq
