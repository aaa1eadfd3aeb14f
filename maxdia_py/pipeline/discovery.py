"""Discovery mode: a library predicted from the FASTA files and fitted to the runs themselves."""

from __future__ import annotations

import logging
from dataclasses import fields, replace

import numpy as np

from maxdia_py.channels.libraries import light_digestion
from maxdia_py.library.decoys import make_decoys
from maxdia_py.library.model import Fragments, Library
from maxdia_py.library.prediction.candidates import candidate_library
from maxdia_py.library.prediction.predictor import FRAGMENT_RANGE, Predictor, train_predictor
from maxdia_py.library.sequences.fasta import ProteinCatalog
from maxdia_py.pipeline.identification import Engine, SearchLibrary
from maxdia_py.pipeline.run_summaries import acquisition_of
from maxdia_py.planning.plan import PlannedRun
from maxdia_py.quant.observed_library import observed_library
from maxdia_py.rescoring.identifications import Identifications
from maxdia_py.settings.digestion import DigestionSettings
from maxdia_py.settings.identification import MatchSettings, RescoringSettings
from maxdia_py.storage.checkpoints import EXPERIMENT, Checkpoint
from maxdia_py.storage.keys import key_of
from maxdia_py.storage.slots import Slot

log = logging.getLogger(__name__)

MOST_LEARNING_RUNS = 3
MOST_ROUNDS = 3
PLENTY_OF_EXAMPLES = 4000
WORTHWHILE_GROWTH = 1.1
STAGE = "Predicting the library"


def discover_library(engine: Engine, catalog: ProteinCatalog) -> SearchLibrary:
    """The library for the search proper. The engine must have detected the runs' peaks."""
    settings, runs = (
        light_digestion(engine.plan.settings, engine.plan.labels),
        _learning_runs(engine),
    )
    precursor_range, fragment_range = _acquired_ranges(engine)
    with engine.stopwatch.stage(STAGE):
        targets = candidate_library(catalog, settings, precursor_range)
        decoys = make_decoys(targets)
    log.info(
        "Digested %d proteins into %d precursors of m/z %.0f to %.0f",
        len(catalog),
        len(targets),
        *precursor_range,
    )
    key = key_of(
        catalog.sequences,
        engine.plan.labels.texts,
        precursor_range,
        fragment_range,
        settings.values_of(DigestionSettings, MatchSettings, RescoringSettings),
        [(engine.peaks[run.name].key, run.settings.values_of(MatchSettings)) for run in runs],
    )
    blank = SearchLibrary(targets, decoys)
    slot = Slot(engine.store, EXPERIMENT, "predicted-library", key)
    if not slot.is_filled():
        library, examples = _learn(engine, blank, Predictor(fragment_range), runs)
        slot.fill(_predictions(library), {"examples": examples})
    stored = slot.load()
    if stored.metadata["examples"]:
        log.info("The library was learnt from %d precursors", stored.metadata["examples"])
    else:
        log.warning("Too few confident matches to learn from: the library is the built-in prior.")
    return _with_predictions(blank, stored)


def _acquired_ranges(engine: Engine) -> tuple[tuple[float, float], tuple[float, float]]:
    """Of the precursors that any run isolates, and of the fragments that any records."""
    acquisitions = [acquisition_of(engine.peaks[run.name]) for run in engine.runs]
    windows = [window for run in acquisitions for window in run.windows if window.ms_level == 2]
    low, high = zip(*(run.fragment_range for run in acquisitions), strict=True)
    return (
        (min(window.mz_low for window in windows), max(window.mz_high for window in windows)),
        (max(min(low), FRAGMENT_RANGE[0]), min(max(high), FRAGMENT_RANGE[1])),
    )


def _learning_runs(engine: Engine) -> list[PlannedRun]:
    """The runs with the most peaks, which are no blanks, spread over the fractions."""
    runs = engine.runs_by_content
    fractions, fraction = np.unique([run.fraction or 0 for run in runs], return_inverse=True)
    part = fraction * MOST_LEARNING_RUNS // len(fractions)
    fuller_in_part = [np.count_nonzero(part[:at] == own) for at, own in enumerate(part)]
    return [runs[at] for at in np.argsort(fuller_in_part, kind="stable")[:MOST_LEARNING_RUNS]]


def _learn(
    engine: Engine, blank: SearchLibrary, prior: Predictor, runs: list[PlannedRun]
) -> tuple[SearchLibrary, int]:
    """Search and learn in turn while that pays. Returns the library and its number of examples."""
    threads, learnt_from = engine.plan.threads, 0
    names = [run.name for run in runs]
    library = _predict(engine, blank, prior)
    for number in range(1, MOST_ROUNDS + 1):
        found = engine.identify(library, f"learning-{number}-", names, second_pass=False)
        searched = [found[name] for name in names if name in found]
        if not searched:
            break
        with engine.stopwatch.stage(STAGE):
            examples = observed_library(
                library.targets,
                [run.identifications.load().record(Identifications) for run in searched],
                (run.stored.tracer() for run in searched),
                [run.stored.calibration().retention is not None for run in searched],
                prior.fragment_range,
                threads,
            )
            log.info("Learning round %d: %d confident precursors", number, len(examples))
            if len(examples) <= WORTHWHILE_GROWTH * learnt_from:
                break
            predictor = train_predictor(examples, prior.fragment_range, threads)
        if not predictor.spectrum_models:
            break
        library, learnt_from = _predict(engine, blank, predictor), len(examples)
        if learnt_from >= PLENTY_OF_EXAMPLES:
            break
    return library, learnt_from


def _predict(engine: Engine, blank: SearchLibrary, predictor: Predictor) -> SearchLibrary:
    with engine.stopwatch.stage(STAGE):
        targets = predictor.predict(blank.targets, engine.plan.threads)
        decoys = predictor.predict_decoys(blank.decoys, targets, engine.plan.threads)
    return SearchLibrary(targets, decoys)


def _predictions(library: SearchLibrary) -> dict[str, np.ndarray]:
    arrays = {"rt": library.targets.rt, "mobility": library.targets.mobility}
    for side in ("targets", "decoys"):
        fragments = vars(getattr(library, side).fragments)
        arrays |= {f"{side}.{name}": column for name, column in fragments.items()}
    return arrays


def _with_predictions(blank: SearchLibrary, stored: Checkpoint) -> SearchLibrary:
    def filled(side: str) -> Library:
        arrays = stored.arrays
        fragments = Fragments(*(arrays[f"{side}.{column.name}"] for column in fields(Fragments)))
        entries = getattr(blank, side)
        return replace(entries, fragments=fragments, rt=arrays["rt"], mobility=arrays["mobility"])

    return SearchLibrary(filled("targets"), filled("decoys"))
