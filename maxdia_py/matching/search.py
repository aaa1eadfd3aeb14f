"""One round of matching: the best positions of library entries in a run."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxdia_py.matching import scoring
from maxdia_py.matching.claims import Usage
from maxdia_py.matching.constraints import Constraints
from maxdia_py.matching.hits import BLOCK, Grid, Hits
from maxdia_py.matching.lanes import Axis, Lane, find_lanes
from maxdia_py.matching.matches import Matches, join
from maxdia_py.matching.queries import Queries
from maxdia_py.matching.scoring import EVIDENCE, IS_DECOY, MOBILITY, SECONDS, Scratch
from maxdia_py.parallel import chunks, thread_map
from maxdia_py.peaks.model import Peaks

ENTRIES_A_TASK = 4096
MOST_HITS = 1 << 17
LEAST_EVIDENCE = 2.0
SMOOTHING_SIGMAS = 0.6
RUNNER_UP_SHARE = 0.55
"""A position with less than this share of the best one's evidence is not worth measuring."""


@dataclass(frozen=True)
class Matcher:
    peaks: Peaks
    queries: Queries
    threads: int

    @cached_property
    def lanes(self) -> list[Lane]:
        return find_lanes(self.peaks)

    @cached_property
    def _entries_by_lane(self) -> list[np.ndarray]:
        order = np.argsort(self.queries.mz, kind="stable").astype(np.int32)
        ranked = self.queries.mz[order]
        return [
            order[slice(*np.searchsorted(ranked, (lane.mz_low, lane.mz_high)))]
            for lane in self.lanes
        ]

    @cached_property
    def is_in_range(self) -> np.ndarray:
        """Whether some window holds the entry."""
        inside = np.zeros(len(self.queries.mz), bool)
        for entries in self._entries_by_lane:
            inside[entries] = True
        return inside

    def with_intensities(self, intensity: np.ndarray) -> Matcher:
        return self.with_queries(self.queries._replace(fragment_intensity=intensity))

    def with_queries(self, queries: Queries) -> Matcher:
        """Keeps what this one has worked out about the run."""
        other = Matcher(self.peaks, queries, self.threads)
        vars(other).setdefault("lanes", self.lanes)
        return other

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
        tasks = []
        for index, entries in enumerate(self._entries_by_lane):
            wanted = entries[is_wanted[entries]]
            if len(wanted):
                grid = make_grid(self.peaks, self.lanes[index], limits.peak_sigma)
                tasks += [
                    (index, grid, wanted[part]) for part in chunks(len(wanted), ENTRIES_A_TASK)
                ]
        used_width = 2 * (slots + 1) if claim else 0

        def place(task: tuple[int, Grid, np.ndarray]) -> tuple[Matches, Usage]:
            lane, grid, entries = task
            positions = np.full((len(entries), ranks, 4), np.nan)
            positions[:, :, EVIDENCE] = least
            used = np.full((len(entries), used_width), -1, np.int32)
            scoring.place_entries(
                self.peaks,
                grid,
                self.queries,
                limits,
                _scratch(grid),
                entries,
                slots,
                positions,
                used,
            )
            return _collect(positions, used, entries, lane)

        nothing = _collect(
            np.zeros((0, 1, 4)), np.zeros((0, used_width), np.int32), np.zeros(0, int), 0
        )
        found, used = zip(nothing, *thread_map(place, tasks, self.threads), strict=True)
        before = np.cumsum([0] + [len(part.query) for part in found], dtype=np.int32)
        return join(found), Usage(
            np.concatenate([part.match + rows for part, rows in zip(used, before, strict=False)]),
            np.concatenate([part.peak for part in used]),
        )


def _collect(
    positions: np.ndarray, used: np.ndarray, entries: np.ndarray, lane: int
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
        lane=np.full(len(index), lane, np.int32),
        seconds=kept[:, SECONDS],
        mobility=kept[:, MOBILITY],
        evidence=evidence[index, rank],
        rival_evidence=rival[index, rank],
    )
    leading = np.flatnonzero(rank == 0).astype(np.int32)
    user, column = np.nonzero(used[index[leading]] >= 0)
    return matches, Usage(leading[user], used[index[leading[user]], column])


def make_grid(peaks: Peaks, lane: Lane, peak_sigma: float) -> Grid:
    windows = np.concatenate([lane.ms2.windows, lane.ms1.windows])
    covers = [_cover(peaks.seconds_of(window), lane.ms2) for window in windows]
    rows_before = np.cumsum([0] + [len(cover) for cover in covers[:-1]])
    sigma_cells = max(SMOOTHING_SIGMAS * peak_sigma / lane.ms2.interval, 0.1)
    margin = min(int(2 * sigma_cells + 0.5), 40)
    smoothing = np.exp(-0.5 * (np.arange(-margin, margin + 1) / sigma_cells) ** 2)
    starts, last = np.arange(0, len(lane.ms2.seconds), BLOCK), len(lane.ms2.seconds) - 1
    return Grid(
        windows=windows,
        ms2_windows=len(lane.ms2.windows),
        seconds=lane.ms2.seconds,
        scan_base=rows_before - peaks.window_scans[windows],
        cover=np.concatenate(covers).astype(np.int32),
        smoothing=(smoothing / smoothing.sum()).astype(np.float32),
        block_seconds=lane.ms2.seconds[np.clip([starts - 1, starts + BLOCK], 0, last)].astype(
            np.float32
        ),
    )


def _cover(seconds: np.ndarray, axis: Axis) -> np.ndarray:
    """The cells nearest to each scan of one window, without bridging a pause of the window."""
    reach = 1.5 * float(np.median(np.diff(seconds))) if len(seconds) > 1 else axis.interval
    middles = (seconds[1:] + seconds[:-1]) / 2
    low = np.maximum(np.append(-np.inf, middles), seconds - reach)
    high = np.minimum(np.append(middles, np.inf), seconds + reach)
    return np.searchsorted(axis.seconds, np.stack([low, high], axis=1))


def _scratch(grid: Grid) -> Scratch:
    cells, blocks = len(grid.seconds), grid.block_seconds.shape[1]
    return Scratch(
        hits=Hits(*np.empty((4, MOST_HITS), np.uint32), *np.empty((2, MOST_HITS), np.float32)),
        steps=np.zeros(blocks + 1, np.float32),
        open_before=np.zeros(blocks + 1, np.int32),
        profile=np.zeros(cells + len(grid.smoothing) - 1, np.float32),
        smooth=np.zeros(cells + 2, np.float32),
    )
