"""The isomers at the matches of one run, with the probability of each site."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from maxdia_py.library.model import Library
from maxdia_py.parallel import thread_map
from maxdia_py.peptidoforms.sites import error_check
from maxdia_py.peptidoforms.sites.error_check import SiteCounts
from maxdia_py.peptidoforms.sites.further_peaks import Wanted, find_further_peaks, further_q_values
from maxdia_py.peptidoforms.sites.isomers import MOST_ISOMERS, count_isomers, list_isomers
from maxdia_py.peptidoforms.sites.learning import learn_model
from maxdia_py.peptidoforms.sites.model import Localised, placement_keys
from maxdia_py.peptidoforms.sites.movable import BLOCKED, Movable, Placed
from maxdia_py.peptidoforms.sites.naming import Listed, prefer_listed
from maxdia_py.peptidoforms.sites.reading import OFFSETS, Reading, read_isomers
from maxdia_py.peptidoforms.sites.spots import Run, Spots
from maxdia_py.peptidoforms.sites.weighing import SiteModel, decide, weigh

SAME_PEAK_SIGMAS = 2.0
MOST_STEPS = 2
SAMPLED_SPOTS = 2000
ISOMERS_AT_ONCE = 6000
LEAST_SECOND = 0.8
"""The probability that there are two isomers at a spot, from which both are reported."""
LEAST_FURTHER = 0.75
"""The probability of its isomer, from which a peak apart from all matches is reported."""

Made = TypeVar("Made")


class Accepted(NamedTuple):
    """Beside the spots of the matches."""

    score: np.ndarray
    pep: np.ndarray
    passes: np.ndarray  # in this run; the others may be transferred


@dataclass(frozen=True)
class Localiser:
    """The library holds the matched entries, targets and decoys alike."""

    run: Run
    library: Library
    movable: Movable
    family: np.ndarray  # of each entry, shared with its isomers at any charge
    listed: Listed

    def localise(
        self, spots: Spots, accepted: Accepted, fdr: float, decoy_residues: str
    ) -> tuple[Localised, SiteCounts]:
        """There must be a spot."""
        rows = self.run.distinct(
            spots, self._precursor[spots.entry], accepted.score, SAME_PEAK_SIGMAS
        )
        rows = rows[np.argsort(spots.lane[rows], kind="stable")]
        sure = rows[accepted.passes[rows]]
        sample = sure[:: len(sure) // SAMPLED_SPOTS + 1] if len(sure) else rows[:1]
        fits = error_check.with_decoy_residues(self.movable, decoy_residues)
        sampled = self._read(spots, sample, lambda *read: read, fits)
        model = learn_model([reading for reading, _ in sampled], self.movable.fits)
        counts = SiteCounts.none(len(self.movable.substances))
        for reading, own in sampled if len(sure) else ():
            checked = reading, model, self.movable, fits, accepted.pep[own], LEAST_SECOND
            counts = counts.plus(error_check.count_on_decoys(*checked))

        def judge(reading: Reading, own: np.ndarray) -> Localised:
            return self._isomers_at(reading, model, spots.take(own), own, accepted.pep[own])

        found = _joined(
            *(judge(*read) for read in sampled),
            *self._read(spots, rows[~np.isin(rows, sample)], judge),
        )
        for _ in range(MOST_STEPS):
            found = self._followed(spots, accepted, model, found)
        found = _joined(found, *self._further(spots, sure, accepted, model, found, fdr))
        found = prefer_listed(found, self.family[spots.entry[found.match]], self.listed)
        found = self._one_of_each(spots, accepted, found)
        own = found.take(accepted.passes[found.match])
        letters = self._placed.letters[spots.entry[own.match]]
        claims = error_check.count_claims(self.movable, letters, own.carried, own.probability)
        return found, counts.plus(claims)

    @cached_property
    def _placed(self) -> Placed:
        return self.movable.placed(
            self.library.peptides, self.run.in_channel(self.library).peptides
        )

    @cached_property
    def _precursor(self) -> np.ndarray:
        return self.family << 8 | self.library.charge

    def _read(
        self,
        spots: Spots,
        rows: np.ndarray,
        use: Callable[[Reading, np.ndarray], Made],
        sample_fits: np.ndarray | None = None,
    ) -> list[Made]:
        """What `use` makes of the readings of these rows, a block at a time."""
        if not len(rows):
            return []
        fits = self.movable.fits if sample_fits is None else sample_fits
        work = np.minimum(count_isomers(self._placed.take(spots.entry[rows]), fits), MOST_ISOMERS)
        blocks = np.split(rows, np.flatnonzero(np.diff(work.cumsum() // ISOMERS_AT_ONCE)) + 1)

        def read(own: np.ndarray) -> Made:
            at = self._placed.take(spots.entry[own]), spots.take(own), sample_fits is not None
            return use(read_isomers(self.run, self.library, self.movable, fits, *at), own)

        return thread_map(read, blocks, self.run.matcher.threads)

    def _isomers_at(
        self, reading: Reading, model: SiteModel, spots: Spots, match: np.ndarray, pep: np.ndarray
    ) -> Localised:
        verdict = decide(reading, weigh(reading, model), pep, len(self.movable.mass), LEAST_SECOND)
        role, spot = at = np.nonzero(verdict.is_there)
        other, beyond = (1 - role, spot), self._placed.letters.shape[1] - verdict.choices.shape[3]
        choices = np.pad(verdict.choices, [(0, 0)] * 3 + [(0, beyond)], constant_values=BLOCKED)
        seconds = spots.seconds + verdict.sigmas * self.run.limits.peak_sigma
        return Localised(
            match=match[spot],
            is_added=role > 0,
            is_beyond=np.abs(verdict.sigmas[at]) >= OFFSETS[-1],
            lane=spots.lane[spot],
            seconds=seconds[at],
            mobility=spots.mobility[spot],
            height=verdict.height[at],
            q_value=np.zeros(len(spot)),
            probability=np.pad(verdict.probability[at], ((0, 0), (0, beyond), (0, 0))),
            choices=choices[at],
            choice_confidence=verdict.confidence[at],
            choice_belief=verdict.confidence[at],
            other_carried=choices[other][:, 0],
            other_seconds=seconds[other],
            other_height=verdict.height[other] / verdict.height[at] * verdict.is_there[other],
        )

    def _followed(
        self, spots: Spots, accepted: Accepted, model: SiteModel, found: Localised
    ) -> Localised:
        """An isomer whose ions still rise where the reading ends is judged again from there."""
        beyond = found.take(np.flatnonzero(found.is_beyond))
        beyond = beyond.take(np.argsort(beyond.lane, kind="stable"))
        at = Spots(spots.entry[beyond.match], beyond.lane, beyond.seconds, beyond.mobility)

        def judge(reading: Reading, own: np.ndarray) -> Localised:
            again = self._isomers_at(
                reading, model, at.take(own), own, accepted.pep[beyond.match[own]]
            )
            is_added = again.is_added | beyond.is_added[again.match]
            return again._replace(match=beyond.match[again.match], is_added=is_added)

        return _joined(
            found.take(~found.is_beyond), *self._read(at, np.arange(len(at.entry)), judge)
        )

    def _further(
        self,
        spots: Spots,
        sure: np.ndarray,
        accepted: Accepted,
        model: SiteModel,
        known: Localised,
        fdr: float,
    ) -> list[Localised]:
        """The search itself has looked for the isomers that the library lists."""
        own = self._placed.take(spots.entry[sure])
        isomers = list_isomers(own, self.movable.fits, most_moves=1)
        keys = placement_keys(self.family[spots.entry[sure[isomers.peptide]]], isomers.carried)
        rows = np.flatnonzero(~np.isin(keys, self.listed.keys))
        wanted = Wanted(
            sure[isomers.peptide[rows]], own.carried[isomers.peptide[rows]], isomers.carried[rows]
        )
        peaks = find_further_peaks(
            self.run, self.library, self.movable, self._precursor, spots, wanted
        )
        at = peaks.spots(spots)

        def judge(reading: Reading, own: np.ndarray) -> Localised:
            return self._isomers_at(
                reading, model, at.take(own), own, accepted.pep[peaks.source[own]]
            )

        parts = self._read(at, np.flatnonzero(~peaks.is_decoy), judge)
        if not parts:
            return []
        found = _joined(*parts)
        ratio, found = peaks.ratio[found.match], found._replace(match=peaks.source[found.match])
        passing = known.take(accepted.passes[known.match])
        is_new = ~np.isin(self._keys(spots, found), self._keys(spots, passing))
        rows = np.flatnonzero(is_new & (found.confidence >= LEAST_FURTHER))
        q_value = further_q_values(ratio[rows], peaks.ratio[peaks.is_decoy])
        found = found.take(rows)._replace(q_value=q_value, is_added=np.ones(len(rows), bool))
        return [found.take(q_value <= fdr)]

    def _keys(self, spots: Spots, found: Localised) -> np.ndarray:
        return placement_keys(self._precursor[spots.entry[found.match]], found.carried)

    def _one_of_each(self, spots: Spots, accepted: Accepted, found: Localised) -> Localised:
        """An isomer that was named at several spots stays where it is surest and highest."""
        keys, is_sure = self._keys(spots, found), found.confidence >= LEAST_FURTHER
        merits = -found.height, found.is_added, ~is_sure, ~accepted.passes[found.match]
        order = np.lexsort((*merits, keys))
        found = found.take(order[np.unique(keys[order], return_index=True)[1]])
        others = placement_keys(self._precursor[spots.entry[found.match]], found.other_carried)
        has_other = np.isin(others, keys) & (others != self._keys(spots, found))
        return found._replace(other_height=found.other_height * has_other)


def _joined(*parts: Localised) -> Localised:
    return Localised(*map(np.concatenate, zip(*parts, strict=True)))
