"""Finding the scans of a lock spray that a converter has passed off as survey scans."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from maxdia_py.runs.scan import Range, Signal

_FUNCTION = re.compile(r"\bfunction=(\d+)")
_SAME_ION = 2e-4  # relative m/z; the reference is there because the masses drift
_ABSENT = 0.05  # of an ion's height
_LONGEST_VISIT = 3  # scans
_LEAST_VISITS = 4


class Survey(NamedTuple):
    """An MS1 scan."""

    seconds: float
    scan_index: int
    function: str
    ranges: tuple[Range, ...]
    signal: Signal


def function_of(native_id: str) -> str:
    """The Waters acquisition function that a spectrum's name states, or ""."""
    found = _FUNCTION.search(native_id)
    return found[1] if found else ""


def reference_scans(surveys: Sequence[Survey]) -> set[int]:
    """The indices of those that sampled the reference. `surveys` are in order of time."""
    scans = Counter(survey.function for survey in surveys)
    if len(scans) > 1:
        most = max(scans.values())
        return {s.scan_index for s in surveys if s.function and scans[s.function] <= 0.6 * most}
    return _by_content([survey for survey in surveys if len(survey.signal.mz)])


def _by_content(surveys: list[Survey]) -> set[int]:
    """The reference is an ion that tops a scan at regular times and is absent in between."""
    visits = list(_visits(surveys))
    tops = np.array([mz for mz, _ in visits])
    found: set[int] = set()
    ranked = np.sort(tops)
    alike = np.searchsorted(ranked, ranked * (1 + _SAME_ION)) - np.arange(len(ranked))
    if len(visits) < _LEAST_VISITS or alike.max() < 2:
        return found
    ion = float(ranked[alike.argmax() + alike.max() // 2])
    heights = np.array([_height(scans[0], ion) for _, scans in visits])
    usual = np.median(heights[np.abs(tops - ion) <= _SAME_ION * ion])
    # By the ion's height and not by its rank, since a reference may have two compounds.
    held = [visits[at][1] for at in np.flatnonzero(heights > 0.25 * usual)]
    times = np.array([scans[0].seconds for scans in held])
    if _is_regular(times, surveys[-1].seconds - surveys[0].seconds):
        found = {survey.scan_index for scans in held for survey in scans}
    return found if len(found) < 0.4 * len(surveys) else set()


def _visits(surveys: list[Survey]) -> Iterator[tuple[float, list[Survey]]]:
    """Short rows of scans whose tallest ion the scans on either side could have seen, and lack."""
    tops = np.array([s.signal.mz[s.signal.intensity.argmax()] for s in surveys], float)
    changes = np.flatnonzero(~(np.abs(np.diff(tops)) < _SAME_ION * tops[1:])) + 1
    for start, end in pairwise([0, *changes.tolist(), len(surveys)]):
        beside = [*surveys[max(start - 1, 0) : start], *surveys[end : end + 1]]
        if not beside or end - start > _LONGEST_VISIT:
            continue
        mz, faint = float(tops[start]), _ABSENT * surveys[start].signal.intensity.max()
        if all(_records(other, mz) and _height(other, mz) < faint for other in beside):
            yield mz, surveys[start:end]


def _records(survey: Survey, mz: float) -> bool:
    return not survey.ranges or any(low <= mz <= high for low, high in survey.ranges)


def _height(survey: Survey, mz: float) -> float:
    near = np.abs(survey.signal.mz - mz) < _SAME_ION * mz
    return float(survey.signal.intensity[near].max(initial=0))


def _is_regular(times: np.ndarray, duration: float) -> bool:
    if len(times) < _LEAST_VISITS or np.ptp(times) < duration / 2:
        return False
    steps = np.diff(times)
    return bool(np.mean(np.abs(steps - np.median(steps)) <= 0.35 * np.median(steps)) >= 0.7)
