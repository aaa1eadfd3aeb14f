"""The stages from run files to scored matches, over all runs of a search."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from maxdia_py.channels.libraries import channel_pairs
from maxdia_py.errors import InputError
from maxdia_py.features.matrix import fragment_slots
from maxdia_py.library.model import Library
from maxdia_py.matching.queries import Queries, make_queries
from maxdia_py.parallel import thread_map
from maxdia_py.pipeline import resources, run_tasks
from maxdia_py.pipeline.executor import Executor
from maxdia_py.pipeline.run_tasks import RunSearch
from maxdia_py.pipeline.stopwatch import Stopwatch
from maxdia_py.pipeline.tasks import RunFailure
from maxdia_py.planning.plan import Plan, PlannedRun
from maxdia_py.rescoring.candidates import Candidates
from maxdia_py.rescoring.identifications import RunScores, score_experiment
from maxdia_py.rescoring.linear import Examples
from maxdia_py.rescoring.rescorer import train
from maxdia_py.rescoring.sampling import examples_of, pool, sample_run
from maxdia_py.rescoring.second_pass import Sightings, least_hinting_score, pool_sightings
from maxdia_py.settings.identification import MatchSettings, PeakSettings, RescoringSettings
from maxdia_py.settings.runs import RunSettings
from maxdia_py.storage.checkpoints import EXPERIMENT, Checkpoint, Store, arrays_of
from maxdia_py.storage.file_format import Packing
from maxdia_py.storage.keys import content_key, fingerprint, key_of
from maxdia_py.storage.slots import Slot, StoredRecords, StoredRun

log = logging.getLogger(__name__)

MOST_TRAINING_RUNS = 100
MOST_RUNS_SAMPLED_AT_ONCE = 4  # each holds all its candidates
FIRST_PASS_ROWS = 60_000
"""A first pass that only guides the second needs no more training than this."""


class SearchLibrary(NamedTuple):
    targets: Library
    decoys: Library
    prior: np.ndarray | None = None
    """Of a preselected library: each pair's log odds of being seen."""


class SearchedRun(NamedTuple):
    stored: StoredRun
    identifications: Slot


@dataclass
class Engine:
    """Runs that fail in any stage drop out of the later ones."""

    plan: Plan
    store: Store
    executor: Executor
    stopwatch: Stopwatch
    peaks: dict[str, Slot] = field(default_factory=dict)
    failures: dict[str, RunFailure] = field(default_factory=dict)
    _ranks: dict[str, tuple[int, int]] = field(default_factory=dict)

    @property
    def runs(self) -> list[PlannedRun]:
        return [run for run in self.plan.design.runs if run.name not in self.failures]

    @property
    def runs_by_content(self) -> list[PlannedRun]:
        """From the run with most peaks. Whatever pools runs takes them in this order, so that no
        number depends on their names or their order in the design."""
        for run in self.runs:
            if run.name not in self._ranks:
                self._ranks[run.name] = _rank(self.peaks[run.name].load())
        return sorted(self.runs, key=lambda run: self._ranks[run.name])

    def detect_peaks(self) -> None:
        for run in self.runs:
            settings = run.settings.values_of(RunSettings, PeakSettings)
            key = key_of(fingerprint(run.path), settings)
            self.peaks[run.name] = Slot(self.store, run.name, "peaks", key)
        arguments = {run.name: (run, self.peaks[run.name]) for run in self.runs}
        self.executor.bytes_a_run = resources.bytes_to_detect(self.runs)
        self.for_each_run("Detecting peaks", run_tasks.detect, arguments)

    def identify(
        self,
        library: SearchLibrary,
        label: str = "",
        only: Collection[str] | None = None,
        second_pass: bool = True,
    ) -> dict[str, SearchedRun]:
        """Search the runs, or `only` some. Searches that one folder keeps differ in `label`."""
        searches = self.calibrate(library, label, only)
        twice = second_pass and self.plan.settings.second_pass and len(searches) > 1
        candidates = {
            name: search.run.calibration_slot.next(f"{label}candidates", twice)
            for name, search in searches.items()
        }
        arguments = {name: (searches[name], slot, twice) for name, slot in candidates.items()}
        match = partial(self.for_each_run, "Matching", run_tasks.match, arguments)
        found = self._pass(searches, match, candidates, f"{label}first", is_last=not twice)
        if twice:
            found = self._second_pass(searches, found, label)
        names = [run.name for run in self.runs if run.name in found]
        return {name: SearchedRun(searches[name].run, found[name]) for name in names}

    def calibrate(
        self, library: SearchLibrary, label: str, only: Collection[str] | None
    ) -> dict[str, RunSearch]:
        searches = self._prepare(library, label, only)
        self.for_each_run(
            "Calibrating", run_tasks.bootstrap, {n: (s,) for n, s in searches.items()}
        )
        return {name: search for name, search in searches.items() if name not in self.failures}

    def _prepare(
        self, library: SearchLibrary, label: str, only: Collection[str] | None
    ) -> dict[str, RunSearch]:
        with self.stopwatch.stage("Preparing the library"):
            slots = []
            for name, pair in channel_pairs(library.targets, library.decoys, self.plan.labels):
                arrays = arrays_of(
                    make_queries(*pair, fragment_slots(self.plan.settings), library.prior)
                )
                slots.append(
                    Slot(self.store, EXPERIMENT, f"{label}{name}queries", content_key(arrays))
                )
                if not slots[-1].is_filled():
                    slots[-1].fill(arrays)
        peaks_found = (self.peaks[run.name].load() for run in self.runs)
        entries = len(library.targets) * len(slots)
        self.executor.bytes_a_run = resources.bytes_to_search(peaks_found, entries)
        searches, keys = {}, [slot.key for slot in slots]
        for run in self.runs_by_content:
            if only is None or run.name in only:
                peaks, settings = self.peaks[run.name], run.settings.values_of(MatchSettings)
                calibration = peaks.next(f"{label}calibration", *keys, settings)
                stored = StoredRun(peaks, calibration)
                searches[run.name] = RunSearch(stored, slots[0], run.settings, tuple(slots[1:]))
        return searches

    def _second_pass(
        self, searches: dict[str, RunSearch], first: dict[str, Slot], label: str
    ) -> dict[str, Slot]:
        key = key_of({name: slot.key for name, slot in first.items()})
        sightings = Slot(self.store, EXPERIMENT, f"{label}sightings", key)
        if not sightings.is_filled():
            with self.stopwatch.stage("Matching again"):
                sightings.fill(
                    arrays_of(_pool_sightings(searches, first)), {"runs": list(first)}, Packing()
                )
        candidates = {
            name: slot.next(f"{label}candidates-again", key) for name, slot in first.items()
        }
        arguments = {
            name: (searches[name], first[name], sightings, slot)
            for name, slot in candidates.items()
        }
        match = partial(self.for_each_run, "Matching again", run_tasks.match_again, arguments)
        return self._pass(searches, match, candidates, f"{label}second", is_last=True)

    def _rescoring_slots(
        self, candidates: dict[str, Slot], label: str, is_last: bool
    ) -> tuple[Slot | None, dict[str, Slot]]:
        """Of the model, if the runs share one, and of the matches of the runs that are left."""
        candidates = {name: slot for name, slot in candidates.items() if name not in self.failures}
        inputs, model = [self.plan.settings.values_of(RescoringSettings), is_last], None
        if self.plan.settings.global_ml and candidates:
            inputs.append([slot.key for slot in candidates.values()])
            model = Slot(self.store, EXPERIMENT, f"{label}-model", key_of(inputs))
        return model, {n: slot.next(f"{label}-matches", inputs) for n, slot in candidates.items()}

    def _pass(
        self,
        searches: dict[str, RunSearch],
        match: Callable[[], None],
        candidates: dict[str, Slot],
        label: str,
        is_last: bool,
    ) -> dict[str, Slot]:
        """Match and rescore. Candidates may be deleted once all that is made of them is stored."""
        model, found = self._rescoring_slots(candidates, label, is_last)
        if not all(slot.is_stored() for slot in (model, *found.values()) if slot):
            match()
            model, found = self._rescoring_slots(candidates, label, is_last)
        if model and not model.is_filled():
            queries = next(iter(searches.values())).queries.load().record(Queries)
            rows = self.plan.settings.max_training_rows
            with self.stopwatch.stage("Training"):
                rows = rows if is_last else min(rows, FIRST_PASS_ROWS)
                self._train([candidates[name] for name in found], queries, rows, model)
        step = "" if is_last else " after the first pass"
        step = step if label in ("first", "second") else " while the library is learnt"
        arguments = {
            name: (searches[name], candidates[name], model, found[name], step) for name in found
        }
        self.for_each_run("Rescoring", run_tasks.rescore, arguments)
        return {name: slot for name, slot in found.items() if name not in self.failures}

    def _train(self, candidates: list[Slot], queries: Queries, rows: int, model: Slot) -> None:
        chosen = candidates[:: -(-len(candidates) // MOST_TRAINING_RUNS)]
        names = chosen[0].load().metadata["names"]

        def sample(run: int) -> Examples:
            examples = examples_of(chosen[run].load().record(Candidates), queries)
            return sample_run(examples, names.index("evidence"), rows // len(chosen), run)

        threads = min(self.plan.threads, MOST_RUNS_SAMPLED_AT_ONCE)
        examples = pool(thread_map(sample, range(len(chosen)), threads))
        log.info("Training on %d candidates with %d features", *examples.features.shape)
        model.fill(*train(examples, names, self.plan.settings, self.plan.threads).to_stored())

    def for_each_run(
        self, label: str, task: Callable[..., None], arguments: Mapping[str, tuple[Any, ...]]
    ) -> None:
        pending = {name: values for name, values in arguments.items() if name not in self.failures}
        with self.stopwatch.stage(label):
            outcomes = self.executor.map_runs(task, pending, label)
        self.failures |= {n: o for n, o in outcomes.items() if isinstance(o, RunFailure)}
        if not self.runs:
            reasons = "\n".join(f"{run.run}: {run.message}" for run in self.failures.values())
            raise InputError(f"No run could be searched.\n{reasons}")


def _rank(peaks: Checkpoint) -> tuple[int, int]:
    return -peaks.shapes["mz"][0], peaks.checksum


def _pool_sightings(searches: dict[str, RunSearch], first: dict[str, Slot]) -> Sightings:
    """A run that is not aligned with the library shares no time scale with those that are."""
    aligned = {name for name in first if searches[name].run.calibration().retention}
    precursor = next(iter(searches.values())).queries.load().record(Queries).precursor
    matches = StoredRecords(tuple(first.values()), RunScores)
    least = least_hinting_score(score_experiment(matches, precursor))

    def hinting(run: int, slot: Slot) -> Sightings:
        own = slot.load().record(Sightings, "sighted.")
        own = own.take(np.flatnonzero(own.ml_score >= least))
        return own._replace(run=np.full(len(own.entry), run, np.int32))

    numbered = enumerate(first.items())
    return pool_sightings(
        hinting(run, slot) for run, (name, slot) in numbered if name in aligned or not aligned
    )
