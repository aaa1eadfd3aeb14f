"""From the FASTA files to the library of the search proper."""

from __future__ import annotations

import logging
from dataclasses import fields, replace

import numpy as np

from maxdia_py.channels.libraries import light_digestion
from maxdia_py.library.decoys import make_decoys
from maxdia_py.library.entries import take_library
from maxdia_py.library.model import Fragments, Library
from maxdia_py.library.prediction.candidates import Forms, candidate_forms, precursors_of
from maxdia_py.library.prediction.observability import likely_sample
from maxdia_py.library.prediction.predictor import FRAGMENT_RANGE, Predictor
from maxdia_py.library.prediction.predictor_file import (
    predictor_arrays,
    predictor_from,
    read_predictor,
    warn_of_gaps,
    write_predictor,
)
from maxdia_py.library.sequences.fasta import ProteinCatalog
from maxdia_py.pipeline.discovery.learning import (
    FIRST_SAMPLE,
    Learnt,
    learn_from_sample,
    learn_from_screening,
    learning_runs,
)
from maxdia_py.pipeline.discovery.screening import STAGE, predicted, screen
from maxdia_py.pipeline.identification import Engine, SearchLibrary
from maxdia_py.pipeline.run_summaries import acquisition_of
from maxdia_py.pipeline.tasks import side_by_side
from maxdia_py.planning.plan import PlannedRun
from maxdia_py.rescoring.preselection import Preselection, preselect
from maxdia_py.settings.digestion import DigestionSettings
from maxdia_py.settings.identification import MatchSettings, RescoringSettings
from maxdia_py.storage.checkpoints import EXPERIMENT, Checkpoint, arrays_of
from maxdia_py.storage.file_format import Packing
from maxdia_py.storage.keys import content_key, key_of
from maxdia_py.storage.slots import Slot

log = logging.getLogger(__name__)


def discover_library(engine: Engine, catalog: ProteinCatalog) -> SearchLibrary:
    """Detect the runs' peaks, and make the library for the search proper."""
    plan = engine.plan
    settings = light_digestion(plan.settings, plan.labels)

    def digest_proteins() -> Forms:
        with engine.stopwatch.stage("Digesting"):
            return candidate_forms(catalog, settings)

    forms, _ = side_by_side([digest_proteins, engine.detect_peaks], plan.threads)
    precursor_range, fragment_range = _acquired_ranges(engine)
    with engine.stopwatch.stage("Digesting"):
        targets = precursors_of(forms, catalog, settings, precursor_range)
    del forms
    log.info(
        "Digested %d proteins into %d precursors of m/z %.0f to %.0f",
        len(catalog),
        len(targets),
        *precursor_range,
    )
    given = plan.predictor and read_predictor(plan.predictor, fragment_range)
    if given:
        log.info("Predicting with %s, which is not fitted to these runs", plan.predictor)
        warn_of_gaps(given, targets)
    digest_key = key_of(
        catalog.sequences,
        precursor_range,
        fragment_range,
        plan.labels.texts,
        settings.values_of(DigestionSettings, MatchSettings, RescoringSettings),
        given and content_key(predictor_arrays(given)),
    )
    runs = engine.runs_by_content if plan.settings.preselection else learning_runs(engine)
    slot = Slot(engine.store, EXPERIMENT, "predicted-library", _key_with(engine, digest_key, runs))
    if not slot.is_filled():
        with engine.stopwatch.stage("Digesting"):
            digest = SearchLibrary(targets, make_decoys(targets, plan.threads))
        _fill(slot, engine, digest, digest_key, given or Predictor(fragment_range))
    stored = slot.load()
    _report(engine, stored, len(targets))
    return _stored_library(targets, stored)


def _key_with(engine: Engine, key: str, runs: list[PlannedRun]) -> str:
    each = [(engine.peaks[run.name].key, run.settings.values_of(MatchSettings)) for run in runs]
    return key_of(key, each)


def _fill(slot: Slot, engine: Engine, digest: SearchLibrary, key: str, start: Predictor) -> None:
    plan, runs = engine.plan, learning_runs(engine)
    learnt = Learnt(start, 0, FIRST_SAMPLE)
    if not plan.predictor:
        key = _key_with(engine, key, runs)
        learnt = learn_from_sample(engine, digest, start, runs, key)
    if plan.settings.preselection or not plan.predictor:
        sample = likely_sample(digest.targets, learnt.sample_size, plan.threads)
        only = None if plan.settings.preselection else [run.name for run in runs]
        screening = screen(engine, digest, sample, learnt.predictor, key, only)

    def choose() -> Preselection:
        entries = len(digest.targets)
        if not plan.settings.preselection:
            return Preselection(np.arange(entries), np.zeros(entries, np.float32))
        with engine.stopwatch.stage("Preselecting"):
            timed = replace(digest.targets, rt=screening.rt)
            return preselect(timed, screening.pooled, plan.threads)

    def learn_again() -> Learnt:
        if plan.predictor:
            return learnt
        return learn_from_screening(engine, digest.targets, learnt, screening, runs)

    kept, learnt = side_by_side([choose, learn_again], plan.threads)
    with engine.stopwatch.stage(STAGE):
        library = predicted(digest, kept.rows, learnt.predictor, plan.threads)
    arrays = _predictions(library) | arrays_of(kept) | predictor_arrays(learnt.predictor)
    slot.fill(arrays, {"examples": learnt.examples}, Packing())


def _report(engine: Engine, stored: Checkpoint, digested: int) -> None:
    plan, examples = engine.plan, stored.metadata["examples"]
    if examples:
        log.info("The library was learnt from %d precursors", examples)
    elif not plan.predictor:
        log.warning("Too few confident matches to learn from: the library is the built-in prior.")
    if (kept := len(stored.record(Preselection).rows)) < digested:
        log.info("The screening kept %d of the %d precursors, with their decoys", kept, digested)
    if plan.predictor_out and examples:
        write_predictor(predictor_from(stored.arrays, FRAGMENT_RANGE), plan.predictor_out)
    elif plan.predictor_out:
        log.warning("No predictor was learnt, so %s is not written.", plan.predictor_out)


def _acquired_ranges(engine: Engine) -> tuple[tuple[float, float], tuple[float, float]]:
    """Of the precursors that any run isolates, and of the fragments that any records."""
    acquisitions = [acquisition_of(engine.peaks[run.name]) for run in engine.runs]
    windows = [window for run in acquisitions for window in run.windows if window.ms_level == 2]
    low, high = zip(*(run.fragment_range for run in acquisitions), strict=True)
    return (
        (min(window.mz_low for window in windows), max(window.mz_high for window in windows)),
        (max(min(low), FRAGMENT_RANGE[0]), min(max(high), FRAGMENT_RANGE[1])),
    )


def _predictions(library: SearchLibrary) -> dict[str, np.ndarray]:
    arrays = {"rt": library.targets.rt, "mobility": library.targets.mobility}
    for side in ("targets", "decoys"):
        fragments = vars(getattr(library, side).fragments)
        arrays |= {f"{side}.{name}": column for name, column in fragments.items()}
    decoys = library.decoys.peptides
    return arrays | {"decoy_residues": decoys.residues, "decoy_mods": decoys.residue_mods}


def _stored_library(digest: Library, stored: Checkpoint) -> SearchLibrary:
    arrays, kept = stored.arrays, stored.record(Preselection)
    entries = replace(take_library(digest, kept.rows), rt=arrays["rt"], mobility=arrays["mobility"])

    def filled(side: str) -> Library:
        fragments = Fragments(*(arrays[f"{side}.{column.name}"] for column in fields(Fragments)))
        return replace(entries, fragments=fragments)

    decoys = replace(
        entries.peptides, residues=arrays["decoy_residues"], residue_mods=arrays["decoy_mods"]
    )
    return SearchLibrary(filled("targets"), replace(filled("decoys"), peptides=decoys), kept.prior)
