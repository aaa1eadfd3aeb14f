"""One round of matching: the best positions of library entries in a run."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from maxdia_py.library.ragged import starts_of_runs
from maxdia_py.matching import scoring
from maxdia_py.matching.claims import Usage
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.grids import BLOCK, MOST_SMOOTHED_CELLS, Grids
from maxdia_py.matching.hits import MOMENTS, Hits, Ions
from maxdia_py.matching.matches import Matches, join
from maxdia_py.matching.queries import Queries
from maxdia_py.matching.scoring import EVIDENCE, IS_DECOY, MOBILITY, SECONDS, SIDES, Scratch
from maxdia_py.parallel import chunks, thread_map
from maxdia_py.peaks.model import Peaks

ENTRIES_A_TASK = 4096
MOST_HITS = (1 << 17) + 80  # a power of two would put all columns into one set of the cache
LEAST_EVIDENCE = 2.0
RUNNER_UP_SHARE = 0.55
"""A position with less than this share of the best one's evidence is not worth measuring."""


class Matcher:
    def __init__(
        self, peaks: Peaks, queries: Queries, threads: int, grids: Grids | None = None
    ) -> None:
        self.peaks, self.queries, self.threads = peaks, queries, threads
        self._grids = grids or Grids(peaks)
        self.lanes = self._grids.lanes

    @cached_property
    def _by_lane(self) -> tuple[np.ndarray, np.ndarray]:
        """Each entry with each lane that holds it, sorted by lane."""
        members = self.lanes.members(self.queries.mz)
        lane = np.repeat(np.arange(len(members), dtype=np.int32), [len(own) for own in members])
        return np.concatenate([lane[:0], *members]), lane

    @cached_property
    def is_in_range(self) -> np.ndarray:
        """Whether some window holds the entry."""
        inside = np.zeros(len(self.queries.mz), bool)
        inside[self._by_lane[0]] = True
        return inside

    def with_intensities(self, intensity: np.ndarray) -> Matcher:
        return self.with_queries(self.queries._replace(fragment_intensity=intensity))

    def with_queries(self, queries: Queries) -> Matcher:
        """Keeps what this one has worked out about the run."""
        return Matcher(self.peaks, queries, self.threads, self._grids)

    def best_positions(self, limits: Constraints, is_wanted: np.ndarray, slots: int) -> Matches:
        """For each wanted entry and lane, the better of the target's and the decoy's position."""
        return self._search(limits, is_wanted, slots, 1, LEAST_EVIDENCE, claim=False)[0]

    def candidates(
        self, limits: Constraints, is_wanted: np.ndarray, ranks: int, least: float = LEAST_EVIDENCE
    ) -> tuple[Matches, Usage]:
        """Up to `ranks` positions an entry, and the peaks that the best of them uses."""
        return self._search(
            limits, is_wanted, self.queries.fragment_mz.shape[1], ranks, least, claim=True
        )

    def _search(
        self,
        limits: Constraints,
        is_wanted: np.ndarray,
        slots: int,
        ranks: int,
        least: float,
        claim: bool,
    ) -> tuple[Matches, Usage]:
        entries, lanes = (column[is_wanted[self._by_lane[0]]] for column in self._by_lane)
        cells = int(np.diff(self.lanes.ms2.scan_bounds).max())

        def place(part: slice) -> tuple[Matches, Usage]:
            entry, lane, scratch = entries[part], lanes[part], _scratch(cells, slots)
            positions = np.full((len(entry), ranks, 4), np.nan)
            positions[:, :, EVIDENCE] = least
            used = np.full((len(entry), 2 * (slots + 1) if claim else 0), -1, np.int32)
            bounds = [*np.flatnonzero(starts_of_runs(lane)).tolist(), len(lane)]
            for own in map(slice, bounds, bounds[1:]):
                grid = self._grids.of(int(lane[own.start]), limits.peak_sigma)
                run = self.peaks, grid, self.queries, limits
                scoring.place_entries(*run, scratch, entry[own], slots, positions[own], used[own])
            return _collect(positions, used, entry, lane)

        tasks = chunks(len(entries), ENTRIES_A_TASK)
        found, used = zip(*thread_map(place, tasks, self.threads), strict=True)
        before = np.cumsum([0] + [len(part.query) for part in found], dtype=np.int32)
        return join(found), Usage(
            np.concatenate([part.match + rows for part, rows in zip(used, before, strict=False)]),
            np.concatenate([part.peak for part in used]),
        )


def _collect(
    positions: np.ndarray, used: np.ndarray, entries: np.ndarray, lanes: np.ndarray
) -> tuple[Matches, Usage]:
    """The positions worth keeping, and the peaks of each entry's best."""
    evidence = positions[:, :, EVIDENCE].astype(np.float32)
    rival = np.repeat(evidence[:, :1], evidence.shape[1], axis=1)
    rival[:, 0] = evidence[:, 1] if evidence.shape[1] > 1 else LEAST_EVIDENCE
    index, rank = np.nonzero(
        ~np.isnan(positions[:, :, SECONDS]) & (evidence >= RUNNER_UP_SHARE * evidence[:, :1])
    )
    kept = positions[index, rank]
    matches = Matches(
        query=(2 * entries[index] + kept[:, IS_DECOY]).astype(np.int32),
        lane=lanes[index],
        seconds=kept[:, SECONDS],
        mobility=kept[:, MOBILITY],
        evidence=evidence[index, rank],
        rival_evidence=rival[index, rank],
    )
    leading = np.flatnonzero(rank == 0).astype(np.int32)
    user, column = np.nonzero(used[index[leading]] >= 0)
    return matches, Usage(leading[user], used[index[leading[user]], column])


def _scratch(cells: int, slots: int) -> Scratch:
    """For any lane of up to so many cells."""
    ions = Ions(*(np.empty(slots + 1, kind) for kind in ("f4", "i8", "f4", "i8", "i8")))
    columns = *np.empty((5, MOST_HITS), np.uint32), *np.empty((3, MOST_HITS), np.float32)
    return Scratch(
        hits=Hits._make([*columns, ions, np.zeros(MOMENTS, np.uint32)]),
        ends=np.zeros(SIDES + 1, np.int64),
        steps=np.zeros(cells // BLOCK + 2, np.float32),
        open_before=np.zeros(cells // BLOCK + 2, np.int32),
        profile=np.zeros(cells + 2 * MOST_SMOOTHED_CELLS, np.float32),
        smooth=np.zeros(cells + 2, np.float32),
    )
