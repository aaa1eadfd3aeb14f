"""Joining spectra that each hold one mobility scan into frames."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import numpy as np

from maxdia_py.runs.limits import checked_count
from maxdia_py.runs.scan import NO_VALUES, Scan, Signal

_SAME_FRAME_SECONDS = 0.005  # between mobility scans; frames are 25 ms or more apart
_GROUPS_TO_JUDGE = 16


def join_mobility_scans(scans: Iterable[Scan]) -> Iterator[Scan]:
    """Other scans pass unchanged, as do whole spectra that merely state their mean mobility."""
    groups = _groups(scans)
    first = list(islice(groups, _GROUPS_TO_JUDGE))
    in_frames = any(len(group) > 1 for group in first)
    for group in chain(first, groups):
        in_frames = in_frames or len(group) > 1
        yield _frame(group) if in_frames and group[0].mobility is not None else group[0]


def _groups(scans: Iterable[Scan]) -> Iterator[list[Scan]]:
    group: list[Scan] = []
    for scan in scans:
        if group and not _continues(group[-1], scan):
            yield group
            group = []
        group.append(scan)
    if group:
        yield group


def _continues(last: Scan, scan: Scan) -> bool:
    return (
        scan.mobility is not None
        and last.mobility is not None
        and (scan.ms_level, scan.isolations) == (last.ms_level, last.isolations)
        and abs(scan.seconds - last.seconds) < _SAME_FRAME_SECONDS
    )


def _frame(group: list[Scan]) -> Scan:
    mobility = np.array([scan.mobility for scan in group], np.float64)
    seen = float(mobility.min()), float(mobility.max())
    return replace(
        group[0],
        load=partial(_load, group, mobility),
        size=checked_count(sum(scan.size for scan in group)),
        is_frame=True,
        mobility=None,
        mobility_seen=None if math.isnan(seen[0]) else seen,
        spectra=len(group),
    )


def _load(group: list[Scan], mobility: np.ndarray) -> Signal:
    signals = [scan.load() for scan in group]
    return Signal(
        np.concatenate([signal.mz for signal in signals]),
        np.concatenate([signal.intensity for signal in signals]),
        NO_VALUES
        if np.isnan(mobility).any()
        else np.repeat(mobility, [len(signal.mz) for signal in signals]),
    )
