"""The columns of the protein matrix, with the condition and replicate of each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from maxdia_py.output.agreement import guessed_conditions
from maxdia_py.output.export.channels import channel_manifest
from maxdia_py.output.manifest import Manifest


class Sample(NamedTuple):
    """An experiment, or one channel of a labelled experiment."""

    name: str
    column: str
    experiment: str
    channel: str
    condition: str
    replicate: str


def samples_of(manifest: Manifest) -> list[Sample]:
    """An experiment of no condition is one of its own. If none has any, each channel is one."""
    runs = {run.experiment: run for run in channel_manifest(manifest).runs}
    experiments = unstated = manifest.experiments
    if conditions_are_guessed(manifest):
        unstated = guessed_conditions(experiments)
    elif manifest.channels and not any(run.condition for run in runs.values()):
        unstated = [""] * len(experiments)
    samples = []
    for experiment, otherwise in zip(experiments, unstated, strict=True):
        for channel in manifest.channels or [""]:
            name, condition = (channel_name(channel, text) for text in (experiment, otherwise))
            run, column = runs[name], f"{manifest.quantity_name} {name}"
            place = run.condition or condition, run.replicate
            samples.append(Sample(name, column, experiment, channel, *place))
    return samples


def channel_name(channel: str, name: str) -> str:
    """As the tables name a run or an experiment in a channel. Either may be empty."""
    return " ".join(filter(None, (channel, name)))


def conditions_of(samples: Sequence[Sample]) -> list[str]:
    return list(dict.fromkeys(sample.condition for sample in samples))


def conditions_are_guessed(manifest: Manifest) -> bool:
    stated = any(run.condition for run in channel_manifest(manifest).runs)
    return not stated and bool(guessed_conditions(manifest.experiments))
