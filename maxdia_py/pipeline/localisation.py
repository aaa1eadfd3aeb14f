"""The stage that decides the sites of modifications: one stored task a run, then their names."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, fields, replace
from functools import partial, reduce

import numpy as np

from maxdia_py.calibration.model import expect
from maxdia_py.channels.libraries import in_channel
from maxdia_py.chemistry.labels import Labels
from maxdia_py.chemistry.modification import Modification
from maxdia_py.library.entries import concatenate_libraries, take_library
from maxdia_py.library.model import Fragments, Library, Peptides
from maxdia_py.library.peptides import concatenate_peptides, take_peptides
from maxdia_py.matching.lanes import VOLTAGE
from maxdia_py.matching.queries import make_queries
from maxdia_py.matching.search import Matcher
from maxdia_py.parallel import thread_map
from maxdia_py.peptidoforms.sites.error_check import CLASS_ONE, CUT_OFFS, SiteCounts
from maxdia_py.peptidoforms.sites.localisation import Accepted, Localiser
from maxdia_py.peptidoforms.sites.model import Localised, placement_keys
from maxdia_py.peptidoforms.sites.movable import Movable
from maxdia_py.peptidoforms.sites.naming import Listed, Support
from maxdia_py.peptidoforms.sites.renaming import Renaming, entries_at, rename
from maxdia_py.peptidoforms.sites.spots import Run, Spots
from maxdia_py.pipeline.identified import Identified
from maxdia_py.rescoring import localised
from maxdia_py.rescoring.identifications import Identifications, RunScores, score_experiment
from maxdia_py.storage.checkpoints import EXPERIMENT, Checkpoint, arrays_of
from maxdia_py.storage.file_format import Packing
from maxdia_py.storage.keys import content_key
from maxdia_py.storage.sites import SearchSites, StoredSites
from maxdia_py.storage.slots import Slot, StoredRecords, StoredRun

log = logging.getLogger(__name__)

MOST_RUNS_NAMED_AT_ONCE = 8  # each holds all its matches


@dataclass(frozen=True)
class _Rules:
    """What each run's task needs."""

    entries: Slot  # the matched entries that have isomers
    modifications: tuple[Modification, ...]
    movable: Movable
    fdr: float
    most_q_value: float  # of a match that may be reported
    decoy_residues: str
    labels: Labels


def localise(identified: Identified) -> Identified:
    """The same search with its isomers decided, if it has variable modifications."""
    library, settings = identified.library, identified.plan.settings
    movable = Movable.of(library.peptides)
    if not movable.substances:
        return identified
    limits = settings.transfer_q_value, settings.transfer_q_value_between_fractions or 0
    most = max(settings.precursor_fdr, *limits)
    rules = _Rules(
        _store_entries(identified, movable, most),
        library.peptides.modifications,
        movable,
        settings.precursor_fdr,
        most,
        settings.site_decoy_residues,
        identified.plan.labels,
    )
    inputs = rules.entries.key, movable.modification.tolist(), rules.fdr, most, rules.decoy_residues
    searched = identified.runs.slots
    decided = [slot.next("isomers", *inputs) for slot in searched]
    own = zip(identified.stored_runs, searched, decided, strict=True)
    identified.map_runs("Localising", _localise_run, [(rules, *each) for each in own])
    support = Support.of(_judged(decided) if settings.second_pass else ())
    renaming = rename(library, identified.decoys, movable, _moved_isomers(decided, support))
    key = content_key(
        arrays_of(support, "support.") | {"keys": renaming.keys, "entries": renaming.key_entry}
    )
    final = tuple(slot.next("localised-matches", key) for slot in decided)

    def counts_of(run: int) -> SiteCounts:
        if not final[run].is_filled():
            _fill(searched[run], decided[run], support, renaming, rules, final[run])
        return final[run].load().record(SiteCounts, "counts.")

    threads = min(identified.plan.threads, MOST_RUNS_NAMED_AT_ONCE)
    counts = reduce(SiteCounts.plus, thread_map(counts_of, range(len(final)), threads))
    names = {number: rules.modifications[number].name for number in movable.numbers}
    _check_error_rate(counts, rules)
    runs = StoredRecords(final, Identifications)
    experiment = score_experiment(StoredRecords(final, RunScores), renaming.targets.precursor)
    return replace(
        identified,
        library=renaming.targets,
        decoys=renaming.decoys,
        runs=runs,
        experiment=localised.with_error_rates_of(identified.experiment, experiment),
        sites=SearchSites(movable, tuple(StoredSites(slot, names) for slot in final), counts),
    )


def _check_error_rate(counts: SiteCounts, rules: _Rules) -> None:
    for at in np.flatnonzero(counts.is_understated).tolist():
        log.warning(
            "Of the sites of %s with a probability of %g or more, %.0f %% are false by the decoy "
            "residues (%s), but only %.1f %% by their probabilities. Choose a cut-off from "
            "siteErrorRates.txt. If %s can carry the modification, change site_decoy_residues.",
            rules.movable.name_of(at + 1, rules.modifications),
            CUT_OFFS[CLASS_ONE],
            100 * counts.rate_by_decoys[at, CLASS_ONE],
            rules.decoy_residues,
            100 * counts.rate_by_probabilities[at, CLASS_ONE],
            " or ".join(rules.decoy_residues),
        )


def stored_overlaps(matches: Slot) -> localised.Overlaps | None:
    """Those beside a run's matches, if it was localised."""
    stored = matches.load()
    return (
        stored.record(localised.Overlaps, "overlaps.") if "overlaps.row" in stored.arrays else None
    )


def _store_entries(identified: Identified, movable: Movable, most_q_value: float) -> Slot:
    """As one library, of the targets and then the decoys."""
    is_matched = np.zeros((2, len(identified.library)), bool)
    for run in StoredRecords(identified.runs.slots, RunScores):
        passes = run.q_value <= most_q_value
        is_matched[1 * run.decoy[passes], run.entry[passes]] = True
    parts, queries = [], []
    for side, library in enumerate((identified.library, identified.decoys)):
        entry = np.flatnonzero(is_matched[side])
        entry = entry[movable.has_isomers(take_peptides(library.peptides, entry))]
        parts.append(take_library(library, entry))
        queries.append(side * len(library) + entry)
    entries = concatenate_libraries(parts)
    arrays = {"query": np.concatenate(queries), "entries": np.array([len(identified.library)])}
    relatives = entries_at(identified.library, entries.mz)
    listed = concatenate_peptides(
        [entries.peptides, take_peptides(identified.library.peptides, relatives)]
    )
    family = movable.families(listed)
    keys, first = np.unique(
        placement_keys(family, movable.placed(listed).carried), return_index=True
    )
    rt = np.r_[entries.rt, identified.library.rt[relatives]][first]
    arrays |= {"family": family[: len(entries)], "listed": keys, "listed rt": rt}
    for prefix, part in (
        ("", entries),
        ("peptides.", entries.peptides),
        ("ions.", entries.fragments),
    ):
        arrays |= {prefix + name: v for name, v in vars(part).items() if isinstance(v, np.ndarray)}
    slot = Slot(identified.runs.slots[0].store, EXPERIMENT, "isomer-entries", content_key(arrays))
    if not slot.is_filled():
        slot.fill(arrays)
    return slot


def _stored_entries(arrays: Mapping[str, np.ndarray], rules: _Rules) -> Library:
    def columns(kind: type, prefix: str) -> dict[str, np.ndarray]:
        return {f.name: arrays[prefix + f.name] for f in fields(kind) if prefix + f.name in arrays}

    return Library(
        Peptides(**columns(Peptides, "peptides."), modifications=rules.modifications),
        Fragments(**columns(Fragments, "ions.")),
        **columns(Library, ""),  # type: ignore[arg-type]
        protein_sets=(),
    )


def _localise_run(
    rules: _Rules, stored: StoredRun, searched: Slot, slot: Slot, *, threads: int
) -> None:
    if slot.is_filled():
        return
    matches = searched.load().record(Identifications)
    arrays = rules.entries.load(is_shared=True).arrays
    query = matches.decoy * arrays["entries"][0] + matches.entry
    rows = np.flatnonzero((matches.q_value <= rules.most_q_value) & np.isin(query, arrays["query"]))
    if not len(rows):
        slot.fill({"replaced": rows})
        return
    entry = np.searchsorted(arrays["query"], query[rows])
    library = take_library(_stored_entries(arrays, rules), entry)
    matches = Identifications(*(column[rows] for column in matches))
    peaks, calibration = stored.peaks(), stored.calibration()
    model = stored.channel_model() if rules.labels else None
    read = partial(in_channel, labels=rules.labels, channel=model.clearest) if model else copy
    matcher = Matcher(peaks, make_queries(library, library, 1), threads)
    run = Run(matcher, calibration.constraints(peaks), read)
    mz = np.stack([library.mz, read(library).mz])
    delay = model.delays(mz, library.charge)[1] if model else np.zeros(len(rows))
    lane = matcher.lanes.holding(mz[1], peaks.window_fields[matches.window, VOLTAGE])
    listed = Listed(arrays["listed"], expect(calibration.retention, arrays["listed rt"]))
    localiser = Localiser(run, library, rules.movable, arrays["family"][entry], listed)
    # A channel that no window isolates shows no ions in any lane.
    found, counts = localiser.localise(
        Spots(np.arange(len(rows)), lane.clip(0), matches.seconds + delay, matches.mobility),
        Accepted(matches.ml_score, matches.pep, matches.q_value <= rules.fdr),
        rules.fdr,
        rules.decoy_residues,
    )
    found = found.earlier_by(delay[found.match])
    own = rules.movable.placed(library.peptides).carried
    about = {"family": arrays["family"][entry], "charge": library.charge, "as matched": own}
    slot.fill(
        {"replaced": rows}
        | {name: column[found.match] for name, column in about.items()}
        | arrays_of(localised.isomer_rows(matches, found, run, calibration), "rows.")
        | arrays_of(found, "found.")
        | arrays_of(counts, "counts.")
    )


def _with_isomers(slots: list[Slot]) -> Iterator[Checkpoint]:
    return (stored for slot in slots if len((stored := slot.load()).arrays["replaced"]))


def _judged(slots: list[Slot]) -> Iterator[tuple[np.ndarray, Localised]]:
    for stored in _with_isomers(slots):
        yield stored.arrays["family"], stored.record(Localised, "found.")


def _named(stored: Checkpoint, support: Support) -> Localised:
    found = stored.record(Localised, "found.")
    return support.named(stored.arrays["family"], stored.arrays["charge"], found)


def _moved_isomers(slots: list[Slot], support: Support) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for stored in _with_isomers(slots):
        carried, arrays = _named(stored, support).carried, stored.arrays
        rows = (carried != arrays["as matched"]).any(axis=1) & ~arrays["rows.decoy"]
        yield arrays["rows.entry"][rows], carried[rows]


def _fill(
    searched: Slot, decided: Slot, support: Support, renaming: Renaming, rules: _Rules, slot: Slot
) -> None:
    stored, before = decided.load(), searched.load()
    matches, found = before.record(Identifications), None
    if len(stored.arrays["replaced"]):
        others = Identifications(*(np.delete(c, stored.arrays["replaced"]) for c in matches))
        found, counts = _named(stored, support), stored.record(SiteCounts, "counts.")
        isomers = stored.record(Identifications, "rows.")
        matches, source = localised.merge_isomers(others, isomers, found, renaming)
    else:
        matches = matches._replace(entry=renaming.new_entry[matches.entry])
        source = np.full(len(matches.entry), -1)
        counts = SiteCounts.none(len(rules.movable.substances))
    rows = np.flatnonzero(matches.q_value <= rules.most_q_value)
    sites = localised.run_sites(matches, rows, source, found, renaming, rules.movable)
    overlaps = localised.overlaps_of(matches, source, found, renaming.targets, rules.movable)
    slot.fill(
        arrays_of(matches)
        | arrays_of(sites, "sites.")
        | arrays_of(overlaps, "overlaps.")
        | arrays_of(counts, "counts."),
        before.metadata,
        Packing(rising=["entry"]),
    )
