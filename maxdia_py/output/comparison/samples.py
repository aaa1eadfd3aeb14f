"""The columns of the protein matrix, with the condition and replicate of each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from maxdia_py.output.agreement import guessed_conditions
from maxdia_py.output.manifest import Manifest


class Sample(NamedTuple):
    """An experiment, or one channel of a labelled experiment."""

    name: str
    column: str
    experiment: str
    channel: str
    condition: str
    replicate: str


def quantity_name(manifest: Manifest) -> str:
    return "LFQ intensity" if manifest.settings["lfq"] else "Intensity"


def samples_of(manifest: Manifest, columns: Sequence[str]) -> list[Sample]:
    """`columns` are those of proteinMatrix. An experiment of no condition is one of its own."""
    experiments, prefix = manifest.experiments, f"{quantity_name(manifest)} "
    names = [column.removeprefix(prefix) for column in columns if column.startswith(prefix)]
    runs = {run.experiment: run for run in manifest.runs}
    conditions = {name: runs[name].condition for name in experiments}
    if conditions_are_guessed(manifest):
        conditions = dict(zip(experiments, guessed_conditions(experiments), strict=True))
    labelled, any_condition = len(names) > len(experiments), any(conditions.values())
    samples = []
    for name in names:
        channel, experiment = name.split(" ", 1) if labelled else ("", name)
        condition = conditions[experiment] or experiment
        if labelled:
            condition = f"{condition} {channel}" if any_condition else channel
        replicate = runs[experiment].replicate
        samples.append(Sample(name, prefix + name, experiment, channel, condition, replicate))
    return samples


def conditions_of(samples: Sequence[Sample]) -> list[str]:
    return list(dict.fromkeys(sample.condition for sample in samples))


def conditions_are_guessed(manifest: Manifest) -> bool:
    stated = any(run.condition for run in manifest.runs)
    return not stated and bool(guessed_conditions(manifest.experiments))
