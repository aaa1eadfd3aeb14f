"""The stages that each run goes through by itself. Each skips what is already stored."""

from __future__ import annotations

import logging
from dataclasses import dataclass

import numpy as np

from maxdia_py.calibration.bootstrap import calibrate, score_histograms
from maxdia_py.channels.search import CHANNEL_FEATURES, calibrate_channels, find_channel_candidates
from maxdia_py.features.matrix import feature_names
from maxdia_py.features.observation import Hints
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.queries import Queries
from maxdia_py.matching.search import Matcher
from maxdia_py.peaks.detection import turn_into_peaks
from maxdia_py.pipeline.run_summaries import acquisition_facts
from maxdia_py.planning.plan import PlannedRun
from maxdia_py.rescoring import second_pass
from maxdia_py.rescoring.candidates import Candidates, find_candidates
from maxdia_py.rescoring.identifications import RunScores, identify_run
from maxdia_py.rescoring.rescorer import Rescorer, train
from maxdia_py.rescoring.sampling import examples_of, sample_run
from maxdia_py.rescoring.second_pass import Sightings
from maxdia_py.runs.read import read_run, start_time
from maxdia_py.settings.model import Settings
from maxdia_py.storage.checkpoints import arrays_of
from maxdia_py.storage.file_format import Packing
from maxdia_py.storage.kept_peaks import kept_peaks
from maxdia_py.storage.peaks import PEAK_PACKING, arrays_to_store
from maxdia_py.storage.slots import Slot, StoredRun

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunSearch:
    """One run against one library."""

    run: StoredRun
    queries: Slot
    settings: Settings
    heavier: tuple[Slot, ...] = ()
    """The queries of each further channel, if the search is labelled."""

    def matcher(self, threads: int) -> Matcher:
        return Matcher(self.run.peaks(), self.queries.load(is_shared=True).record(Queries), threads)

    def channels(self, light: Matcher) -> list[Matcher]:
        heavier = (slot.load(is_shared=True).record(Queries) for slot in self.heavier)
        return [light, *(Matcher(light.peaks, queries, light.threads) for queries in heavier)]

    def fill_candidates(
        self,
        slot: Slot,
        matcher: Matcher,
        limits: Constraints,
        is_wanted: np.ndarray,
        hints: Hints | None,
        is_guide: bool,
    ) -> None:
        arguments = limits, is_wanted, self.settings, hints, is_guide
        names = feature_names(self.settings, hints is not None)
        if self.heavier:
            model = self.run.channel_model()
            found = find_channel_candidates(self.channels(matcher), model, *arguments)
            names += CHANNEL_FEATURES
        else:
            found = find_candidates(matcher, *arguments)
        slot.fill(arrays_of(found), {"names": names}, Packing())


def detect(run: PlannedRun, peaks: Slot, *, threads: int) -> None:
    if not peaks.is_filled():
        scans = read_run(run.path, run.settings, threads)
        facts, windows = acquisition_facts(scans, start_time(run.path)), list(scans.windows)
        del scans
        found = turn_into_peaks(windows, run.settings, threads)
        peaks.fill(arrays_to_store(found), facts, PEAK_PACKING)
        kept_peaks().offer(peaks, found)


def bootstrap(search: RunSearch, *, threads: int) -> None:
    if not search.run.calibration_slot.is_filled():
        matcher, facts = search.matcher(threads), dict[str, object]()
        if search.heavier:
            state, model = calibrate_channels(search.channels(matcher), search.settings)
            facts["channels"] = model.to_json()
        else:
            state = calibrate(matcher, search.settings)
        facts |= {
            "calibration": state.calibration.to_json(),
            "is_calibrated": state.is_calibrated,
            "rounds": state.rounds,
            "warnings": state.warnings,
        }
        search.run.calibration_slot.fill({}, facts)


def match(search: RunSearch, candidates: Slot, is_guide: bool, *, threads: int) -> None:
    if not candidates.is_filled():
        matcher = search.matcher(threads)
        limits = search.run.calibration().constraints(matcher.peaks, matcher.queries)
        everything = np.ones(len(matcher.queries.mz), bool)
        search.fill_candidates(candidates, matcher, limits, everything, None, is_guide)


def match_again(
    search: RunSearch, first: Slot, sightings: Slot, candidates: Slot, *, threads: int
) -> None:
    """Search the entries that any other run saw, or that came close in this one."""
    if candidates.is_filled():
        return
    matcher, stored, pooled = search.matcher(threads), first.load(), sightings.load()
    runs, seen = pooled.metadata["runs"], pooled.record(Sightings)
    others = seen.take(np.flatnonzero(seen.run != runs.index(first.owner)))
    limits = search.run.calibration().constraints(matcher.peaks, matcher.queries)
    own = stored.record(Sightings, "sighted.")
    hints, limits = second_pass.apply_sightings(others, own, matcher.queries, limits, len(runs))
    before = stored.record(RunScores)
    is_wanted = np.isin(matcher.queries.form, matcher.queries.form[others.entry])
    is_wanted[np.r_[others.closest_rival, own.closest_rival]] = True
    is_wanted[before.entry[before.q_value <= second_pass.SEARCHED_AGAIN_Q_VALUE]] = True
    search.fill_candidates(candidates, matcher, limits, is_wanted, hints, False)


def rescore(
    search: RunSearch,
    candidates: Slot,
    model: Slot | None,
    identified: Slot,
    step: str,
    *,
    threads: int,
) -> None:
    """`step` tells a count that is not the run's last from the one that is."""
    if not identified.is_filled():
        _rescore(search, candidates, model, identified, threads)
    matches, fdr = identified.load().record(RunScores), search.settings.precursor_fdr
    count = np.count_nonzero((matches.q_value <= fdr) & ~matches.decoy)
    log.info("%s: %s precursors at %g %% FDR%s", identified.owner, f"{count:,}", 100 * fdr, step)


def _rescore(
    search: RunSearch, candidates: Slot, model: Slot | None, identified: Slot, threads: int
) -> None:
    """Without a stored model the run trains its own."""
    stored, queries = candidates.load(), search.queries.load(is_shared=True).record(Queries)
    found, names = stored.record(Candidates), stored.metadata["names"]
    if model is None:
        most = search.settings.max_training_rows
        sample = sample_run(examples_of(found, queries), names.index("evidence"), most, 0)
        arrays, facts = train(sample, names, search.settings, threads).to_stored()
    else:
        checkpoint = model.load()
        arrays, facts = dict(checkpoint.arrays), checkpoint.metadata
    calibration = search.run.calibration()
    matches, rows = identify_run(
        found,
        Rescorer.from_stored(arrays, facts),
        queries,
        search.run.scans(),
        calibration,
        threads,
    )
    sighted = second_pass.sightings_of(matches, found, rows, calibration)
    evidence = found.features[rows, names.index("evidence")]
    identified.fill(
        arrays_of(matches) | arrays_of(sighted, "sighted."),
        {"rescorer": facts, "round": score_histograms("last round", evidence, matches.decoy)},
        Packing(rising=["entry"]),
    )
