"""A run's matches once their sites are decided: renamed, merged, and with further isomers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.calibration.model import Calibration
from maxdia_py.fdr.error_rates import best_of_groups
from maxdia_py.fdr.peptidoforms import peptidoform_q_values
from maxdia_py.library import ragged
from maxdia_py.library.fragments import fragment_mz, take_fragments
from maxdia_py.library.model import Library
from maxdia_py.library.peptides import take_peptides
from maxdia_py.matching.surroundings import Places, surround
from maxdia_py.peptidoforms.sites.model import Localised
from maxdia_py.peptidoforms.sites.movable import Movable
from maxdia_py.peptidoforms.sites.renaming import Renaming
from maxdia_py.peptidoforms.sites.spots import Run
from maxdia_py.quick_math import stable_order
from maxdia_py.rescoring.identifications import (
    ExperimentScores,
    Identifications,
    precursor_q_values,
)

LEAST_STATED = 0.0005
"""A smaller probability rounds to 0 in the tables."""
_MASS_ERRORS = [name for name in Identifications._fields if name.endswith("_ppm")]


class RunSites(NamedTuple):
    """The residues that may carry a variable modification, sorted by row and place."""

    row: np.ndarray  # int32, into the run's Identifications
    place: np.ndarray  # uint8, from 0
    modification: np.ndarray  # uint16, its number in the library
    probability: np.ndarray  # float32
    is_named: np.ndarray  # the modified sequence has it there
    added_rows: np.ndarray  # int32: the isomers that were found from another's match

    def of_rows(self, rows: np.ndarray) -> RunSites:
        """Those of these rising rows, which are numbered from 0."""
        kept, added = np.isin(self.row, rows), np.flatnonzero(np.isin(rows, self.added_rows))
        own = (column[kept] for column in self[1:-1])
        return RunSites._make([np.searchsorted(rows, self.row[kept]), *own, added])


class Overlaps(NamedTuple):
    """The matches under whose peak another isomer elutes."""

    row: np.ndarray  # int32, into the run's Identifications; rising
    seconds: np.ndarray  # float32, of the other's apex
    height: np.ndarray  # float32, the other's over its own
    own_fragments: np.ndarray  # int64; bit i: the other lacks fragment i of the entry


def isomer_rows(
    matches: Identifications, found: Localised, run: Run, calibration: Calibration
) -> Identifications:
    """A row for each isomer, with the entry and the scores of the match that led to it."""
    rows = Identifications(*(column[found.match] for column in matches))
    shift, peaks = (found.seconds - rows.seconds).round(3).astype(np.float32), run.matcher.peaks
    own = np.flatnonzero(shift != 0)
    at = Places(found.lane[own], found.seconds[own], found.mobility[own])
    scans = surround(peaks, run.matcher.lanes.ms2, at, 0, run.limits.peak_sigma).scan
    scan = scans[:, scans.shape[1] // 2]
    own, scan = own[scan >= 0], scan[scan >= 0]
    rows.window[own], rows.scan_index[own] = peaks.window_of(scan), peaks.scan_index[scan]
    for name in _MASS_ERRORS:
        getattr(rows, name)[found.is_added] = np.nan
    rows.library_scale_rt[shift != 0] = calibration.library_scale(found.seconds[shift != 0])
    return rows._replace(
        q_value=np.maximum(rows.q_value, found.q_value),
        pep=np.maximum(rows.pep, found.q_value),
        seconds=rows.seconds + shift,
        start_seconds=rows.start_seconds + shift,
        end_seconds=rows.end_seconds + shift,
        mobility=found.mobility.astype(np.float32),
    )


def merge_isomers(
    others: Identifications,
    isomers: Identifications,
    found: Localised,
    renaming: Renaming,
) -> tuple[Identifications, np.ndarray]:
    """The run's matches, one for each precursor, and the row of each in `found`, or -1.

    A decoy keeps its entry, since its isomers have no target to compete with.
    """
    entry = np.where(
        isomers.decoy,
        renaming.new_entry[isomers.entry],
        renaming.entry_of(isomers.entry, found.carried),
    )
    parts = others._replace(entry=renaming.new_entry[others.entry]), isomers._replace(entry=entry)
    both = Identifications(*map(np.concatenate, zip(*parts, strict=True)))
    source = np.r_[np.full(len(others.entry), -1), np.arange(len(entry))]
    is_added = np.r_[np.zeros(len(others.entry), bool), found.is_added]
    rows = best_of_groups(both.ml_score, renaming.targets.precursor[both.entry], ~is_added)
    merged, source = Identifications(*(column[rows] for column in both)), source[rows]

    # Several isomers on one peak were counted as several targets, and are now one.
    counted, own = np.flatnonzero(~is_added[rows]), source >= 0
    score = merged.ml_score[counted]
    recounted = _by_score(score, precursor_q_values(score, merged.decoy[counted]), merged.ml_score)
    merged.q_value[own] = np.maximum(merged.q_value, recounted)[own]
    odds, none = 1 / np.maximum(found.confidence[source[own]], 1e-6) - 1, np.zeros(own.sum())
    of_sites = peptidoform_q_values(odds.clip(0), none, none, merged.decoy[own])
    of_form = np.maximum(merged.peptidoform_q_value, merged.q_value)[own]
    merged.peptidoform_q_value[own] = np.minimum(of_form + of_sites, 1)
    return merged, source


def with_error_rates_of(before: ExperimentScores, after: ExperimentScores) -> ExperimentScores:
    """Isomers that share one match's score must not count as further targets."""
    q_value, pep = (
        _by_score(before.score, rate, after.score) for rate in (before.q_value, before.pep)
    )
    return after._replace(q_value=q_value, pep=pep)


def _by_score(known: np.ndarray, rate: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The rate at the highest known score that is no higher."""
    order = stable_order(known)
    return np.append(1.0, rate[order])[np.searchsorted(known[order], score, side="right")]


def run_sites(
    matches: Identifications,
    rows: np.ndarray,
    source: np.ndarray,
    found: Localised | None,
    renaming: Renaming,
    movable: Movable,
) -> RunSites:
    """Of these rows. A modification with no other residue to go to is certain."""
    parts = []
    for side, library in enumerate((renaming.targets, renaming.decoys)):
        own = rows[matches.decoy[rows] == side]
        peptides = take_peptides(library.peptides, matches.entry[own])
        carried, match = movable.carried(peptides), ragged.row_of_items(peptides.offsets)
        place, origin = np.arange(len(match)) - peptides.offsets[match], source[own][match]
        probability = (carried[:, None] == np.array(movable.substances)).astype(np.float32)
        if found is not None:
            probability[origin >= 0] = found.probability[origin[origin >= 0], place[origin >= 0]]
        is_named = carried[:, None] == np.array(movable.substances)
        residue, substance = at = np.nonzero((probability >= LEAST_STATED) | is_named)
        number = movable.modification[substance + 1, peptides.residues[residue]]
        parts.append((own[match[residue]], place[residue], number, probability[at], is_named[at]))
    row, *columns = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(row, kind="stable")
    place, number, probability, is_named = (column[order] for column in columns)
    isomers = np.flatnonzero(source >= 0)
    return RunSites(
        row[order].astype(np.int32),
        place.astype(np.uint8),
        number.astype(np.uint16),
        probability.clip(0, 1),
        is_named,
        (isomers if found is None else isomers[found.is_added[source[isomers]]]).astype(np.int32),
    )


def overlaps_of(
    matches: Identifications,
    source: np.ndarray,
    found: Localised | None,
    targets: Library,
    movable: Movable,
) -> Overlaps:
    if found is None:
        return Overlaps(
            *(np.zeros(0, kind) for kind in (np.int32, np.float32, np.float32, np.int64))
        )
    rows = np.flatnonzero((source >= 0) & ~matches.decoy)
    rows = rows[found.other_height[source[rows]] > 0]
    found, entry = found.take(source[rows]), matches.entry[rows]
    fragments = take_fragments(targets.fragments, entry)
    other = movable.moved(take_peptides(targets.peptides, entry), found.other_carried)
    is_own = np.abs(fragment_mz(other, fragments) - fragments.mz) > 0.01
    rank = np.arange(len(is_own)) - np.repeat(fragments.offsets[:-1], np.diff(fragments.offsets))
    return Overlaps(
        rows.astype(np.int32),
        found.other_seconds.astype(np.float32),
        found.other_height.astype(np.float32),
        ragged.row_sums(fragments.offsets, is_own.astype(np.int64) << rank),
    )
