"""Learning the predictor from the runs: first on a sample of the digest, then on its screening."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from maxdia_py.channels.libraries import in_channel
from maxdia_py.library.entries import take_library
from maxdia_py.library.model import Library
from maxdia_py.library.prediction.observability import likely_sample
from maxdia_py.library.prediction.predictor import Predictor, train_predictor
from maxdia_py.library.prediction.predictor_file import (
    predictor_arrays,
    predictor_from,
)
from maxdia_py.pipeline.discovery.screening import STAGE, Screening, predicted
from maxdia_py.pipeline.identification import Engine, SearchLibrary
from maxdia_py.planning.plan import PlannedRun
from maxdia_py.quant.observed_library import Channel, Examples, observed_library
from maxdia_py.rescoring.identifications import Identifications
from maxdia_py.storage.checkpoints import EXPERIMENT
from maxdia_py.storage.slots import Slot, StoredRun

log = logging.getLogger(__name__)

MOST_LEARNING_RUNS = 3
MOST_ROUNDS = 3
FIRST_SAMPLE = 60_000
SAMPLE_GROWTH = 4
PLENTY_OF_EXAMPLES = 1000
WORTHWHILE_GROWTH = 1.1


class Learnt(NamedTuple):
    predictor: Predictor
    examples: int
    sample_size: int
    """Of the sample of the digest that gave the examples, or enough of them."""


def learning_runs(engine: Engine) -> list[PlannedRun]:
    """The runs with the most peaks, which are no blanks, spread over the fractions."""
    runs = engine.runs_by_content
    fractions, fraction = np.unique([run.fraction or 0 for run in runs], return_inverse=True)
    part = fraction * MOST_LEARNING_RUNS // len(fractions)
    fuller_in_part = [np.count_nonzero(part[:at] == own) for at, own in enumerate(part)]
    return [runs[at] for at in np.argsort(fuller_in_part, kind="stable")[:MOST_LEARNING_RUNS]]


def learn_from_sample(
    engine: Engine, digest: SearchLibrary, prior: Predictor, runs: list[PlannedRun], key: str
) -> Learnt:
    slot = Slot(engine.store, EXPERIMENT, "first-predictor", key)
    if not slot.is_filled():
        predictor, *counts = _learn(engine, digest, prior, runs)
        slot.fill(predictor_arrays(predictor), {"counts": counts})
    stored = slot.load()
    return Learnt(predictor_from(stored.arrays, prior.fragment_range), *stored.metadata["counts"])


def _learn(
    engine: Engine, digest: SearchLibrary, prior: Predictor, runs: list[PlannedRun]
) -> Learnt:
    """Search a sample of the digest and learn in turn, on larger samples while that pays."""
    threads, names = engine.plan.threads, [run.name for run in runs]
    learnt = Learnt(prior, 0, FIRST_SAMPLE)
    for number in range(1, MOST_ROUNDS + 1):
        size = FIRST_SAMPLE * SAMPLE_GROWTH ** (number - 1)
        with engine.stopwatch.stage(STAGE):
            rows = likely_sample(digest.targets, size, threads)
            library = predicted(digest, rows, learnt.predictor, threads)
        found = engine.identify(library, f"learning-{number}-", names, second_pass=False)
        searched = [found[name] for name in names if name in found]
        examples = [
            Examples.among(slot.load().record(Identifications), bool(run.calibration().retention))
            for run, slot in searched
        ]
        log.info(
            "Learning round %d: %d confident precursors among %d",
            *(number, len(_entries_of(examples)), len(rows)),
        )
        stored, before = [run.stored for run in searched], learnt.examples
        learnt = _improved(engine, learnt, digest.targets, rows, examples, stored)
        learnt = learnt._replace(sample_size=size)
        is_stuck = learnt.examples == before and len(rows) == len(digest.targets)
        if is_stuck or learnt.examples >= PLENTY_OF_EXAMPLES:
            break
    return learnt


def learn_from_screening(
    engine: Engine, targets: Library, learnt: Learnt, screening: Screening, runs: list[PlannedRun]
) -> Learnt:
    names = [run.name for run in runs if run.name in screening.runs]
    examples = [screening.examples_of(name) for name in names]
    stored = [screening.runs[name][0] for name in names]
    return _improved(engine, learnt, targets, np.arange(len(targets)), examples, stored)


def _entries_of(examples: Sequence[Examples]) -> np.ndarray:
    return np.unique(np.concatenate([np.zeros(0, np.int32), *(run.entry for run in examples)]))


def _improved(
    engine: Engine,
    learnt: Learnt,
    targets: Library,
    rows: np.ndarray,
    examples: Sequence[Examples],
    runs: Sequence[StoredRun],
) -> Learnt:
    """Trained anew, if there are clearly more examples. Their entries count the `rows`."""
    entries, threads = _entries_of(examples), engine.plan.threads
    if len(entries) <= WORTHWHILE_GROWTH * learnt.examples:
        return learnt
    fragment_range = learnt.predictor.fragment_range
    with engine.stopwatch.stage("Learning to predict"):
        observed = observed_library(
            learnt.predictor.predict(take_library(targets, rows[entries]), threads),
            [run._replace(entry=np.searchsorted(entries, run.entry)) for run in examples],
            (_clearest_channel(engine, run) for run in runs),
            fragment_range,
            threads,
        )
        predictor = train_predictor(observed, fragment_range, threads)
    if not predictor.spectrum_models:
        return learnt
    return learnt._replace(predictor=predictor, examples=len(entries))


def _clearest_channel(engine: Engine, run: StoredRun) -> Channel:
    labels = engine.plan.labels
    if not labels:
        return Channel(run.tracer(), lambda light: light)
    number = run.channel_model().clearest
    return Channel(run.tracer(), partial(in_channel, labels=labels, channel=number))
