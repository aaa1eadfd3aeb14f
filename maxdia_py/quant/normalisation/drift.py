"""How each run's sensitivity changes along its gradient: slow drifts, and steps of the spray.

The precursors of a protein elute at different times and change together. What sets them apart from
each other in one sample is therefore the run's doing, however much the samples differ.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from maxdia_py.parallel import chunks, thread_map
from maxdia_py.quant.disk_matrix import Matrix, block_size, zeros_beside
from maxdia_py.quant.normalisation.blur import blur
from maxdia_py.quant.normalisation.factors import Comparison, summed

PRECURSORS_A_SECTION = 8
LEAST_SECTIONS, MOST_SECTIONS = 12, 512
ROUNDS = 6
UNCHANGED_VOTES = 0.25  # a protein's level is held to 0 as firmly as by this many precursors
OUTLYING = 3.0  # median absolute residuals at which a precursor has half its weight
LEAST_RESIDUAL = 0.01
SIGNIFICANT = 3.0  # a detail of the curve needs this many times the energy of the noise


class Drift(NamedTuple):
    """Of one run."""

    seconds: np.ndarray  # rising
    log_factor: np.ndarray  # its median is 0

    def at(self, seconds: np.ndarray) -> np.ndarray:
        return np.exp(np.interp(seconds, self.seconds, self.log_factor)).astype(np.float32)


NO_DRIFT = Drift(np.zeros(1), np.zeros(1))


def fit_drifts(
    compared: Comparison,
    log_factors: np.ndarray,
    seconds: Matrix,
    protein: np.ndarray,
    threads: int,
) -> list[Drift]:
    """`seconds` lies beside the intensities, and `protein` numbers the precursors' proteins."""
    fit = _Fit(compared, log_factors, seconds, protein)
    samples = np.flatnonzero(thread_map(fit.start, range(len(fit.logs)), threads))
    for turn in range(ROUNDS):
        usual = fit.mean_logs() if turn else fit.median_logs(threads)
        thread_map(partial(fit.improve, usual, turn == 0), samples, threads)
    return [Drift(times, curve - np.median(curve)) for times, curve in fit.drifts]


class _Fit:
    """The state between two rounds. Given the usual logs, each sample is fitted by itself."""

    def __init__(
        self, compared: Comparison, log_factors: np.ndarray, seconds: Matrix, protein: np.ndarray
    ) -> None:
        self.compared, self.log_factors = compared, log_factors
        self.seconds, self.protein = seconds, protein
        intensity = compared.intensity
        shape = compared.sample.max() + 1, intensity.shape[1]
        holders = sum(compared.total(sample, log_factors) > 0 for sample in range(shape[0]))
        self.is_repeated = np.greater(holders, 1)
        # By sample. A weight is above 0 for what was seen there and in another sample.
        self.logs, self.levels, self.weights = (zeros_beside(intensity, shape) for _ in range(3))
        # By run
        self.corrected = zeros_beside(intensity, intensity.shape)
        self.in_time = zeros_beside(intensity, intensity.shape, np.int32)
        self.counts, self.drifts = [0] * len(intensity), [NO_DRIFT] * len(intensity)

    def start(self, sample: int) -> bool:
        """Whether the sample has anything to fit."""
        total = self.compared.total(sample, self.log_factors)
        seen = (total > 0) & self.is_repeated
        self.weights[sample], self.logs[sample] = seen, _logs(total, seen)
        for run in self.compared.runs_of(sample):
            self.corrected[run] = intensity = self.compared.intensity[run]
            rows = np.flatnonzero((intensity > 0) & seen)
            self.counts[run] = len(rows)
            self.in_time[run, : len(rows)] = rows[
                np.argsort(self.seconds[run, rows], kind="stable")
            ]
        return bool(seen.any())

    def median_logs(self, threads: int) -> np.ndarray:
        samples, precursors = self.logs.shape
        blocks = chunks(precursors, block_size(precursors, 4 * samples))
        return np.concatenate(
            thread_map(
                lambda at: _medians(self.logs[:, at], self.weights[:, at] > 0), blocks, threads
            )
        )

    def mean_logs(self) -> np.ndarray:
        total, weight = np.zeros((2, self.logs.shape[1]), np.float32)
        for logs, levels, weights in zip(self.logs, self.levels, self.weights, strict=True):
            total += (logs - levels) * weights
            weight += weights
        return total / (weight + np.float32(1e-9))

    def improve(self, usual: np.ndarray, is_first: bool, sample: int) -> None:
        residual, weights = self.logs[sample] - usual, self.weights[sample]
        seen = weights > 0
        if not is_first:
            levels, firmness = _levels_of_the_others(residual, weights, self.protein)
            self.levels[sample] = levels
            residual -= levels.astype(np.float32)
        scale = OUTLYING * max(np.median(np.abs(residual[seen])), LEAST_RESIDUAL)
        self.weights[sample] = weights = seen / (1 + (residual / scale) ** 2)
        say = seen if is_first else weights * firmness
        runs = self.compared.runs_of(sample)
        corrected = self.corrected[runs]
        total = summed(corrected, self.log_factors[runs])
        for run, own in zip(runs, corrected, strict=True):
            rows = self.in_time[run, : self.counts[run]]
            times = self.seconds[run][rows]
            share = own[rows] * np.exp(self.log_factors[run]) / total[rows]
            wanted = np.log(self.drifts[run].at(times)) - residual[rows]
            self.drifts[run] = _follow(times, wanted, say[rows] * share**2)
            own[rows] = self.compared.intensity[run][rows] * self.drifts[run].at(times)
        self.corrected[runs] = corrected
        self.logs[sample] = _logs(summed(corrected, self.log_factors[runs]), seen)


def _logs(total: np.ndarray, seen: np.ndarray) -> np.ndarray:
    return np.log(total, where=seen, out=np.zeros_like(total))


def _medians(logs: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Of each column. Starting from these, one run's step is not shared out among the others."""
    ordered, count = np.sort(np.where(seen, logs, np.float32(1e3)), axis=0), seen.sum(axis=0)
    middle = np.stack([np.maximum(count - 1, 0) // 2, count // 2])
    return np.take_along_axis(ordered, middle, axis=0).mean(axis=0) * (count > 0)


def _levels_of_the_others(
    residual: np.ndarray, weights: np.ndarray, protein: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each precursor, its protein's level without it, and how far that can be trusted."""
    others = np.bincount(protein, weights)[protein] - weights + UNCHANGED_VOTES
    level = (np.bincount(protein, weights * residual)[protein] - weights * residual) / others
    return level, others / (others + 1)


def _follow(seconds: np.ndarray, values: np.ndarray, weights: np.ndarray) -> Drift:
    """A curve through values in order of time, as detailed at each place as the noise allows.

    The values are smoothed over ever longer times. What each smoothing takes away is put back
    where it stands out from the noise, so a step stays sharp and chance leaves no trace.
    """
    sections = min(len(values) // PRECURSORS_A_SECTION, MOST_SECTIONS)
    if sections < LEAST_SECTIONS:
        return NO_DRIFT
    section = np.arange(len(values)) * sections // len(values)
    weight, total = np.bincount(section, weights) + 1e-9, np.bincount(section, weights * values)
    finer = total / weight
    jumps = np.diff(finer) ** 2 / (1 / weight[1:] + 1 / weight[:-1])
    noise = np.median(jumps) / 0.455  # the median of a squared standard normal
    curve = np.zeros(sections)
    for width in 2.0 ** np.arange(int(np.log2(sections))):
        local = blur(weight, width)
        coarser = blur(total, width) / local
        # The variance of a detail, for white noise: that of the difference of two kernels.
        variance = noise / local * (0.49 if width == 1 else 0.133 / width)
        energy = blur((finer - coarser) ** 2 / (variance + 1e-12), width)
        curve += (finer - coarser) * np.maximum(1 - SIGNIFICANT / (energy + 1e-12), 0)
        finer = coarser
    return Drift(np.bincount(section, seconds) / np.bincount(section), curve + finer)
