"""The columns that the tables of a labelled search add. A sample is `<channel> <name>`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from maxdia_py.chemistry.labels import channel_names
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables.columns import Columns, numbers, quantities, significant
from maxdia_py.quant.channels.ratios import compared_channels
from maxdia_py.quant.disk_matrix import DiskMatrix, scattered
from maxdia_py.quant.model import RunChannels


def sample_names(channels: Sequence[str], names: Iterable[str]) -> list[str]:
    """The channels of the first run or experiment, then those of the next."""
    return [f"{channel} {name}" for name in names for channel in channels]


def side_by_side(values: np.ndarray) -> np.ndarray:
    """From (channel, row, name) to (row, sample), in the order of `sample_names`."""
    channels, rows, names = values.shape
    return values.transpose(1, 2, 0).reshape(rows, names * channels)


def ratio_names(channels: Sequence[str]) -> list[str]:
    return [f"{channels[a]}/{channels[b]}" for a, b in compared_channels(len(channels))]


def ratios_of(heavier: np.ndarray, lighter: np.ndarray) -> np.ndarray:
    """0 where either is missing."""
    return np.divide(heavier, lighter, out=np.zeros(heavier.shape), where=lighter > 0)


def evidence_channels(run: RunChannels) -> Columns:
    names = channel_names(len(run.intensity))
    kinds = {
        "Intensity": map(significant, run.intensity),
        "Normalized intensity": map(significant, run.normalised),
        "Q-value": map(numbers, run.q_value),
        "Retention time": (numbers(seconds / 60, 4) for seconds in run.seconds),
    }
    columns = {
        f"{kind} {name}": column
        for kind, own in kinds.items()
        for name, column in zip(names, own, strict=True)
    }
    for name, pair in zip(ratio_names(names), compared_channels(len(names)), strict=True):
        columns[f"Ratio {name}"] = quantities(ratios_of(*run.normalised[list(pair)]))
    return columns


@dataclass(frozen=True)
class ChannelTotals:
    """float32 (sample, precursor), in the order of `sample_names`; 0 if missing."""

    normalised: DiskMatrix  # of the runs
    intensity: DiskMatrix  # of the experiments, summed over fractions

    @classmethod
    def of(cls, outcome: SearchOutcome) -> ChannelTotals | None:
        quantified, plan, channels = outcome.quantified, outcome.plan, len(outcome.plan.labels)
        if quantified.channels is None:
            return None
        count, sizes = len(quantified.precursors.entry), (plan.design.runs, plan.design.experiments)
        totals = cls(*(DiskMatrix((channels * len(s), count), np.float32, plan.out) for s in sizes))
        for run, experiment in enumerate(outcome.experiment_of_run):
            at, own = quantified.runs[run].precursor, quantified.channels.runs[run]
            for channel in range(channels):
                normalised, raw = (
                    scattered(count, at, v[channel]) for v in (own.normalised, own.intensity)
                )
                totals.normalised[run * channels + channel] = normalised
                totals.intensity[experiment * channels + channel] += raw
        return totals
