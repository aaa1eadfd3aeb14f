"""A whole search, from the plan to the tables."""

from __future__ import annotations

import json
import logging
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path

from maxdia_py.atomic import write_text
from maxdia_py.channels.libraries import light_digestion
from maxdia_py.channels.recognition import read_light_library
from maxdia_py.errors import InputError
from maxdia_py.library.decoys import make_decoys
from maxdia_py.library.prediction.candidates import check_digestion
from maxdia_py.library.prediction.search_space import check_search_space
from maxdia_py.library.read import check_library
from maxdia_py.library.sequences.fasta import ProteinCatalog, read_fasta
from maxdia_py.logs import collecting_warnings, current_warnings, logging_to
from maxdia_py.output.folder import check_destination
from maxdia_py.parallel import thread_map
from maxdia_py.pipeline.executor import open_executor
from maxdia_py.pipeline.identification import Engine, SearchedRun, SearchLibrary
from maxdia_py.pipeline.identified import Identified
from maxdia_py.pipeline.localisation import localise
from maxdia_py.pipeline.quantification import quantify
from maxdia_py.pipeline.reporting import write_results
from maxdia_py.pipeline.resources import bytes_to_keep, check_disk_space
from maxdia_py.pipeline.run_summaries import acquisition_of, calibration_of, describe_classifier
from maxdia_py.pipeline.stopwatch import Stopwatch
from maxdia_py.pipeline.tasks import side_by_side
from maxdia_py.planning.plan import Plan, PlannedRun
from maxdia_py.process_setup import check_xgboost, computing
from maxdia_py.progress import progress
from maxdia_py.proteins.peptides import PeptideIndex
from maxdia_py.quant.normalisation.named_proteins import named_proteins
from maxdia_py.rescoring.identifications import Identifications, RunScores, score_experiment
from maxdia_py.results import Result
from maxdia_py.runs.read import check_run
from maxdia_py.settings.machine import usable_cores
from maxdia_py.storage.checkpoints import locked_store
from maxdia_py.storage.kept_peaks import keeping_peaks
from maxdia_py.storage.slots import StoredRecords
from maxdia_py.version import VERSION

log = logging.getLogger(__name__)

SPENT_STAGES = ("*queries*", "learning-*", "candidates-again")
"""Deleted at the end: the next search makes the queries anew, and finds what was learnt. Whatever
changes the second pass's matches also changes its candidates."""


def check_inputs(plan: Plan) -> ProteinCatalog | None:
    """Refuse what a quick look shows to be unusable, and read the FASTA files."""
    if not plan.libraries or plan.settings.classifier not in ("linear", "neural_network"):
        check_xgboost()
    if plan.libraries:
        check_library(plan.libraries, plan.library_companions)
    else:
        check_digestion(light_digestion(plan.settings, plan.labels))
    check_destination(plan)
    if plan.predictor or plan.predictor_out:
        _check_predictors(plan)
    if problems := list(filter(None, thread_map(_problem_of, plan.design.runs, plan.threads))):
        raise InputError("\n".join(problems))
    check_disk_space(plan)
    return read_fasta(plan.fastas, plan.settings, plan.identifier_rules) if plan.fastas else None


def search_space_of(plan: Plan, catalog: ProteinCatalog | None) -> list[str]:
    """What to say of its size, if a library is to be predicted. Refuses one that is too large."""
    return [] if plan.libraries or not catalog else [check_search_space(catalog, plan.settings)]


def _problem_of(run: PlannedRun) -> str:
    try:
        check_run(run.path, run.settings)
    except InputError as error:
        return str(error)
    return ""


def _check_predictors(plan: Plan) -> None:
    from maxdia_py.library.prediction.predictor_file import check_predictor_files

    if plan.libraries:
        raise InputError(
            "A search with a library predicts nothing. Leave out either the library, or "
            "--predictor and --predictor-out."
        )
    check_predictor_files(plan.predictor, plan.predictor_out)


def run_search(plan: Plan) -> Result:
    """Plan within `collecting_warnings`, so that the result has the planning's warnings too."""
    with collecting_warnings():
        return _search(plan)


def _search(plan: Plan) -> Result:
    stopwatch, cores = Stopwatch(), min(plan.threads, usable_cores())
    with computing(cores):
        with stopwatch.stage("Checking the input"):
            catalog = check_inputs(plan)
            search_space = search_space_of(plan, catalog)
        with (
            locked_store(plan.out) as store,
            _log_file(plan.out / "log.txt"),
            open_executor(plan, cores) as executor,
            keeping_peaks(bytes_to_keep(plan)),
        ):
            log.info("maxdia-py %s: %d runs, %d threads", VERSION, len(plan.design.runs), cores)
            for line in search_space:
                log.info("%s", line)
            for note in plan.notes:
                log.warning("%s", note)
            identified = _identify(Engine(plan, store, executor, stopwatch), catalog)
            with stopwatch.stage("Localising"):
                identified = localise(identified)
            with stopwatch.stage("Quantifying"):
                quantified = quantify(identified)
            with stopwatch.stage("Writing"):
                result = write_results(identified, quantified)
            for stages in SPENT_STAGES:
                store.remove(stages)
            if not plan.libraries and plan.settings.preselection:
                store.remove("candidates")  # any other run or setting gives another library
            timings = stopwatch.timings(cores, executor.workers.cpu_seconds)
            write_text(plan.out / "timings.json", json.dumps(timings, indent=1))
    return result


def _identify(engine: Engine, catalog: ProteinCatalog | None) -> Identified:
    plan = engine.plan
    if plan.libraries:
        with progress("Reading the library and the runs"):
            # The library comes first, so that a fault in it stops the work on the runs.
            library, _ = side_by_side(
                [partial(_given_library, engine, catalog), engine.detect_peaks], plan.threads
            )
    else:
        from maxdia_py.pipeline.discovery.search_library import discover_library

        assert catalog is not None  # a plan has a library or a FASTA file
        library = discover_library(engine, catalog)
    return _gather(engine, library, catalog, engine.identify(library))


def _given_library(engine: Engine, catalog: ProteinCatalog | None) -> SearchLibrary:
    plan = engine.plan
    with engine.stopwatch.stage("Preparing the library"):
        targets, engine.plan = read_light_library(plan, catalog)
        if names := plan.settings.normalisation_proteins:  # refused before the long work
            named_proteins(names, PeptideIndex.of(targets).library_peptides, catalog)
        return SearchLibrary(targets, make_decoys(targets))


def _gather(
    engine: Engine,
    library: SearchLibrary,
    catalog: ProteinCatalog | None,
    searched: dict[str, SearchedRun],
) -> Identified:
    plan = replace(engine.plan, design=replace(engine.plan.design, runs=tuple(engine.runs)))
    runs = StoredRecords(tuple(run.identifications for run in searched.values()), Identifications)
    calibrations = tuple(calibration_of(*run) for run in searched.values())
    for name, calibration in zip(searched, calibrations, strict=True):
        for warning in calibration.warnings:
            log.info("%s: %s", name, warning)  # the list of warnings names the runs together
    classifier, importance = describe_classifier(runs.slots)
    log.info("Matches were ranked by %s.", classifier)
    return Identified(
        plan=plan,
        library=library.targets,
        decoys=library.decoys,
        catalog=catalog,
        runs=runs,
        stored_runs=tuple(run.stored for run in searched.values()),
        acquisitions=tuple(acquisition_of(run.stored.peaks_slot) for run in searched.values()),
        calibrations=calibrations,
        experiment=score_experiment(
            StoredRecords(runs.slots, RunScores), library.targets.precursor
        ),
        classifier=classifier,
        feature_importance=importance,
        failed_runs=tuple(engine.failures.values()),
        executor=engine.executor,
    )


def _log_file(path: Path) -> AbstractContextManager[None]:
    """Append, so that a resumed search keeps the record of its first part."""
    handler = logging.FileHandler(path, encoding="utf-8", errors="replace")
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    warnings = current_warnings()
    handler.addFilter(warnings.may_own)
    for earlier in warnings.messages:
        handler.handle(logging.LogRecord(log.name, logging.WARNING, "", 0, earlier, None, None))
    return logging_to(handler)
