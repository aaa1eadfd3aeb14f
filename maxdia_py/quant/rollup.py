"""From ions to precursors and on to protein groups, whoever measured the ions."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple, Protocol

import numpy as np

from maxdia_py.parallel import chunks, thread_map
from maxdia_py.quant.coverage import find_coverage
from maxdia_py.quant.fractions import faint_shares, missing_shares, sum_fractions
from maxdia_py.quant.maxlfq import LfqRules, fast_lfq_links, lfq_intensities
from maxdia_py.quant.members import (
    MOST_MISSING,
    Members,
    sample_signals,
)
from maxdia_py.quant.normalisation.experiment import Scaling
from maxdia_py.quant.precursors import Combined, Ions, choose_ions, combine_ions
from maxdia_py.quant.presence import Findings, detection_counts, detection_rates, presence
from maxdia_py.quant.run_order import OrderedRuns
from maxdia_py.settings.quantification import QuantSettings

log = logging.getLogger(__name__)

# Cells are ions times runs. A block is read from all runs at once, and worked on in chunks.
CELLS_A_BLOCK = 1 << 21
MOST_BLOCKS = 64  # each opens every run, so more would make the time quadratic in the runs
CELLS_A_CHUNK = 1 << 17
PRESENCE_CELLS = 1 << 19
LIMIT_QUANTILE = 0.05  # of a run's precursors: about where it stops finding them
LEAST_PEP, MOST_PEP = 1e-4, 0.9


class IonSource(Protocol):
    @property
    def shape(self) -> tuple[int, int, int]:
        """Precursors, places for the ions of one, and runs."""

    def gather(self, precursors: np.ndarray) -> Ions:
        """The ions of these precursors in every run, in the order of OrderedRuns."""


class PrecursorMatrix(NamedTuple):
    intensity: np.ndarray  # float32 (precursor, run), 0 if missing
    variance: np.ndarray  # float16 (precursor, run), as in Combined
    chosen: np.ndarray  # bool (precursor, ion)


class Normalised(NamedTuple):
    """The precursors of all runs, with what puts them on one scale."""

    matrix: PrecursorMatrix
    scaling: Scaling
    runs: OrderedRuns

    def intensity(self, precursors: np.ndarray) -> np.ndarray:
        return self.matrix.intensity[precursors] * self.scaling.factors[precursors]

    def limits(self) -> np.ndarray:
        """For each run, the normalised intensity of a precursor that it can only just find."""
        limits = np.zeros(len(self.runs.matches), np.float32)
        for run, own in enumerate(self.runs.matches):
            found = (
                self.matrix.intensity[own.precursor, run] * self.scaling.factors[own.precursor, run]
            )
            limits[run] = np.quantile(found, LIMIT_QUANTILE) if len(found) else 0
        return limits

    def missing(self, precursors: np.ndarray) -> np.ndarray:
        """(precursor, sample): the share that lies in lost fractions."""
        return missing_shares(self.scaling.gaps, self.intensity(precursors), self.runs.samples)


def _combine(ions: Ions, settings: QuantSettings, threads: int) -> Combined:
    method = settings.quant_method
    fragments, ms1 = method != "precursor", not method.startswith("fragments")

    def combine(rows: slice) -> Combined:
        part = Ions(*(array[rows] for array in ions))
        return combine_ions(part, choose_ions(part, settings.top_n_for_quant, fragments, ms1))

    precursors, places, runs = ions.intensity.shape
    rows = chunks(precursors, max(CELLS_A_CHUNK // (places * runs), 1))
    return Combined(*map(np.concatenate, zip(*thread_map(combine, rows, threads), strict=True)))


def _block_size(signals: IonSource) -> int:
    precursors, places, runs = signals.shape
    return max(CELLS_A_BLOCK // (places * runs), precursors // MOST_BLOCKS, 1)


def precursor_matrix(signals: IonSource, settings: QuantSettings, threads: int) -> PrecursorMatrix:
    precursors, places, runs = signals.shape
    matrix = PrecursorMatrix(
        np.zeros((precursors, runs), np.float32),
        np.zeros((precursors, runs), np.float16),
        np.zeros((precursors, places), bool),
    )
    for block in chunks(precursors, _block_size(signals)):
        combined = _combine(signals.gather(np.arange(precursors)[block]), settings, threads)
        matrix.intensity[block], matrix.chosen[block] = combined.intensity, combined.chosen
        matrix.variance[block] = combined.variance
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
    summed = np.zeros((groups, len(runs.matches)))
    for run in range(len(runs.matches)):
        summed[:, run] = np.bincount(
            members.group, matrix.intensity[members.precursor, run], groups
        )
    return sum_fractions(summed, runs.layout.sample)[:, runs.experiment_samples]


def present_groups(
    members: Members, groups: int, scaled: Normalised, mz: np.ndarray | None, least: float
) -> np.ndarray:
    """bool (group, sample): whether its matches there are more than chance."""
    sample = scaled.runs.layout.sample
    present = np.ones((groups, scaled.runs.samples), bool)
    if not least or not len(members.group):
        return present
    precursors = len(scaled.matrix.intensity)
    evidence = np.zeros((precursors, present.shape[1]), np.float16)
    times, count = np.zeros((2, precursors))
    for column, own in zip(sample, scaled.runs.matches, strict=True):
        # What misleads in one run of a sample does so in the next, so only the best match counts.
        worth = -np.log(own.pep.clip(LEAST_PEP, MOST_PEP))
        evidence[own.precursor, column] = np.maximum(evidence[own.precursor, column], worth)
        times[own.precursor] += own.library_scale_rt
        count[own.precursor] += 1
    axes = (times / count, mz)
    coverage = find_coverage(evidence > 0, [x for x in axes if x is not None and np.ptp(x)])

    def blocks() -> Iterator[Findings]:
        for group, rows in members.blocks(max(PRESENCE_CELLS // len(sample), 1)):
            whole = scaled.missing(rows) <= MOST_MISSING
            intensity = sum_fractions(scaled.intensity(rows), sample) * whole
            worth = evidence[rows].astype(np.float32) * (intensity > 0)
            yield Findings(group, intensity, worth, coverage.of(rows) * whole)

    rates = detection_rates(reduce(np.add, map(detection_counts, blocks())))
    for block in blocks():
        present[np.unique(block.group)] = presence(block, rates) >= least
    return present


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
        members = members.most_intense(matrix.intensity.sum(axis=1), settings.lfq_top_n_precursors)
    lfq, limits = np.zeros(present.shape), scaled.limits()
    for block in members.blocks(_block_size(signals)):
        rows = block.precursor
        if settings.quant_method.endswith("_split"):
            ions = signals.gather(rows)
            intensity = ions.intensity * (ions.usable & matrix.chosen[rows, :, None])
            variance = _combine(ions, settings, threads).ion_variance
        else:
            variance = matrix.variance[rows, None].astype(np.float32)
            intensity = matrix.intensity[rows, None] * np.isfinite(variance)
        factors = scaled.scaling.factors[rows] * present[block.group][:, layout.sample]
        intensity = intensity * factors[:, None]
        lost = scaled.missing(rows)
        missing = lost + faint_shares(scaled.intensity(rows), layout, limits)
        missing = np.maximum(lost, np.minimum(missing, MOST_MISSING))
        own = sample_signals(block, intensity, variance, layout, missing)
        first, end = block.group[0], block.group[-1] + 1
        lfq[first:end] = lfq_intensities(own, end - first, rules, threads)
    return lfq[:, scaled.runs.experiment_samples]
