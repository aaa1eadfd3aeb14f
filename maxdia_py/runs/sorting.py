"""Sorting the scans of a run into its windows."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from maxdia_py.parallel import thread_map
from maxdia_py.runs import isolation, limits
from maxdia_py.runs.boxcar import merge_cycles
from maxdia_py.runs.model import Run, Window, WindowScans
from maxdia_py.runs.moving_windows import fixed_windows
from maxdia_py.runs.reference_scans import Survey, function_of, reference_scans
from maxdia_py.runs.scan import NO_VALUES, Malformed, Range, Scan, Signal
from maxdia_py.runs.series import Series
from maxdia_py.settings.runs import RunSettings

_ANY_MOBILITY = (0.0, math.inf)
_ALL_IONS_REACH = 2000.0  # precursors can lie above the range in which their fragments are recorded
_SAME_EDGE = 0.011  # m/z; files round the edges of one window differently from scan to scan
_SAME_RANGE_OVERLAP = 0.7
_NOTABLE_MOVE = 0.1  # m/z


class _Stated(NamedTuple):
    """A window as the file states it."""

    ms_level: int
    ranges: tuple[Range, ...]  # none if not stated; several for a box scan
    voltage: float
    mobility: Range | None
    group: str


class ScanSorter:
    """Takes the centroids of a run's scans in any order, and makes the Run."""

    def __init__(self, settings: RunSettings) -> None:
        self._settings = settings
        self._series: dict[_Stated, Series] = {}
        self._mobility_seen: dict[_Stated, Range] = {}
        self._bare_centres: list[tuple[float, float]] = []  # seconds and m/z
        self._surveys: dict[float, list[Survey]] = defaultdict(list)  # by voltage
        self._spectra: Counter[int] = Counter()
        self._has_frames = False
        self._notes: list[str] = []

    def wants(self, scan: Scan) -> bool:
        """Counts the scan, and says whether its peaks are needed."""
        self._spectra[scan.ms_level] += scan.spectra
        self._has_frames |= scan.is_frame
        if scan.ms_level == 1 and len(scan.ranges) > 1 and self._settings.run_type == "standard":
            self._note("Box scans were left out, since the run type is `standard`.")
            return False
        if scan.ms_level not in (1, 2):
            self._note("Scans above MS2 were left out.")
            return False
        return True

    def add(self, scan: Scan, signal: Signal) -> None:
        places = [scan.ranges] if scan.ms_level == 1 else [(one,) for one in set(scan.isolations)]
        if not places and not np.any(signal.intensity > 0):
            return  # converters write a dropped scan without its window
        if scan.ms_level == 1 and len(scan.ranges) <= 1:
            survey = Survey(
                scan.seconds, scan.index, function_of(scan.native_id), scan.ranges, signal
            )
            self._surveys[scan.voltage].append(survey)
        for ranges in places or [()]:
            key = _Stated(
                scan.ms_level, ranges, scan.voltage, scan.mobility_range, scan.window_group
            )
            if key not in self._series:
                self._series[key] = Series()
            self._series[key].add(scan.seconds, scan.index, signal)
            if scan.ms_level == 2 and ranges and ranges[0][0] == ranges[0][1]:
                self._bare_centres.append((scan.seconds, ranges[0][0]))
            seen = scan.mobility_seen
            if seen is None and scan.window_group and len(signal.mobility):
                seen = float(signal.mobility.min()), float(signal.mobility.max())
            if seen is not None:
                self._mobility_seen[key] = _span([seen, self._mobility_seen.get(key, seen)])

    def finish(self, instrument: str, notes: list[str], threads: int) -> Run:
        self._drop_reference_scans()
        has_mobility = self._has_mobility()
        by_window, boxes = self._by_window(has_mobility)
        if len(by_window) > limits.MAX_WINDOWS:
            raise Malformed(f"it has more windows than the limit of {limits.MAX_WINDOWS:,}")
        finished = thread_map(lambda window: by_window[window].finish(window), by_window, threads)
        windows = dict(zip(by_window, finished, strict=True))
        for voltage in sorted({key.voltage for key in boxes}):
            self._merge_boxes(windows, {k: boxes[k] for k in boxes if k.voltage == voltage})
        ordered = tuple(windows[window] for window in sorted(windows))
        if not has_mobility:
            ordered = tuple(replace(scans, mobility=NO_VALUES) for scans in ordered)
        run_type = "tims" if has_mobility else "boxcar" if boxes else "standard"
        if self._settings.run_type not in ("auto", run_type):
            self._note(
                f"The run type is set to `{self._settings.run_type}`, but this run is `{run_type}`."
            )
        return Run(
            ordered,
            instrument,
            run_type,
            self._spectra[1],
            self._spectra[2],
            _fragment_range(ordered),
            tuple(notes + self._notes),
        )

    def _note(self, note: str) -> None:
        if note not in self._notes:
            self._notes.append(note)

    def _drop_reference_scans(self) -> None:
        by_voltage = (sorted(surveys, key=lambda s: s[:2]) for surveys in self._surveys.values())
        dropped = set().union(*map(reference_scans, by_voltage))
        self._surveys.clear()
        if dropped:
            kept = {key: series.without(dropped) for key, series in self._series.items()}
            self._series = {key: series for key, series in kept.items() if series.seconds}
            self._note("Some MS1 scans were taken for those of a lock spray, and left out.")

    def _has_mobility(self) -> bool:
        if not self._has_frames:
            return False
        signals = (signal for series in self._series.values() for signal in series.signals)
        if all(len(signal.mobility) == len(signal.mz) for signal in signals):
            return True
        self._note(
            "Ion mobility was ignored, since the run type is `standard`."
            if self._settings.run_type == "standard"
            else "Ion mobility was ignored, since not every scan gives it as 1/K0."
        )
        return False

    def _by_window(self, has_mobility: bool) -> tuple[dict[Window, Series], dict[_Stated, Series]]:
        """The series of each window, and those of the box scans."""
        boxes = {key: series for key, series in self._series.items() if len(key.ranges) > 1}
        plain = [key for key in self._series if key not in boxes]
        survey = self._survey_ranges([key for key in plain if key.ms_level == 1])
        isolated = self._isolations([key for key in plain if key.ms_level == 2], survey)
        by_window: dict[Window, Series] = {}
        places = {key: [mz] for key, mz in survey.items()} | self._held_still(isolated)
        for key, ranges in places.items():
            mobility = key.mobility or self._mobility_seen.get(key, _ANY_MOBILITY)
            if not has_mobility:
                mobility = _ANY_MOBILITY
            series = self._series.pop(key)  # so that finishing a window frees its scans
            for mz in ranges:
                window = Window(key.ms_level, *mz, *mobility, key.voltage)
                by_window.setdefault(window, Series()).absorb(series)
        return by_window, boxes

    def _held_still(self, isolated: dict[_Stated, Range]) -> dict[_Stated, list[Range]]:
        """The fixed windows that take the scans of each stated one."""
        places = {key: [mz] for key, mz in isolated.items()}
        centroids = sum(len(signal.mz) for key in isolated for signal in self._series[key].signals)
        schemes = defaultdict(list)
        for key in isolated:
            if key.ranges:
                schemes[key._replace(ranges=())].append(key)
        for keys in schemes.values():
            scans: Counter[Range] = Counter()
            for key in keys:
                scans[isolated[key]] += len(self._series[key].seconds)
            if (fixed := fixed_windows(scans, centroids)) is None:
                continue
            places |= {key: fixed[isolated[key]] for key in keys}
            if seen := [self._mobility_seen[key] for key in keys if key in self._mobility_seen]:
                self._mobility_seen |= dict.fromkeys(keys, _span(seen))
            error = np.abs(np.subtract(list(fixed), list(map(_span, fixed.values())))).max()
            if error > _NOTABLE_MOVE or any(len(ranges) > 1 for ranges in fixed.values()):
                self._note(
                    "The isolation windows move during the run, and were searched as fixed ranges. "
                    "A precursor at the edge of a window may be missed or read too low."
                )
        return places

    def _survey_ranges(self, keys: list[_Stated]) -> dict[_Stated, Range]:
        """Some converters give each scan the range of its own peaks; those make one window."""
        ranges = {key: key.ranges[0] if key.ranges else self._peak_range(key) for key in keys}
        scans = sum(len(self._series[key].seconds) for key in keys)
        distinct = set(ranges.values())
        if len(distinct) > max(scans / 2, 1):
            whole = _span(list(distinct))
            widths = [high - low for low, high in distinct]
            if np.median(widths) > _SAME_RANGE_OVERLAP * (whole[1] - whole[0]):
                return dict.fromkeys(keys, whole)
        return ranges

    def _peak_range(self, key: _Stated) -> Range:
        """Whole numbers around the peaks of a series."""
        filled = (s.mz[np.isfinite(s.mz) & (s.mz > 0)] for s in self._series[key].signals)
        spans = [(float(mz.min()), float(mz.max())) for mz in filled if len(mz)]
        low, high = _span(spans) if spans else (0.0, _ALL_IONS_REACH)
        return float(math.floor(low)), float(math.floor(high) + 1)

    def _isolations(
        self, keys: list[_Stated], survey: dict[_Stated, Range]
    ) -> dict[_Stated, Range]:
        stated = _unify([key.ranges[0] for key in keys if key.ranges])
        edges = self._edges(stated)
        found = {}
        for key in keys:
            if key.ranges and stated[key.ranges[0]] in edges:
                found[key] = edges[stated[key.ranges[0]]]
                continue
            low, high = self._peak_range(key)
            found[key] = _span(list(survey.values()) or [(low, max(high, _ALL_IONS_REACH))])
            self._note("MS2 scans with no isolation window were taken as all-ion fragmentation.")
        return found

    def _edges(self, stated: dict[Range, Range]) -> dict[Range, Range]:
        """The edges to use for each window. One that is left out isolates nothing."""
        windows = sorted(set(stated.values()))
        if self._settings.isolation_windows:
            return isolation.from_table(windows, self._settings.isolation_windows)
        edges = {window: window for window in windows if window[0] < window[1]}
        bare = [window for window in windows if window not in edges]
        if bare and self._settings.isolation_width:
            half = self._settings.isolation_width / 2
            edges |= {w: (round(w[0] - half, 3), round(w[1] + half, 3)) for w in bare}
        elif len(bare) > 1:
            in_time = [stated[mz, mz][0] for _, mz in sorted(self._bare_centres)]
            edges |= {(mz, mz): found for mz, found in isolation.inferred_edges(in_time).items()}
            self._note(
                "The file gives no window widths, so they were inferred from the centres. "
                "Set `isolation_windows` or `isolation_width` to state them."
            )
        return edges

    def _merge_boxes(
        self, windows: dict[Window, WindowScans], boxes: dict[_Stated, Series]
    ) -> None:
        """Puts the merged cycles in the place of the full scans."""
        voltage = next(iter(boxes)).voltage
        covered = _span([box for key in boxes for box in key.ranges])
        full = max(
            (window for window in windows if window.ms_level == 1 and window.voltage == voltage),
            key=lambda window: min(window.mz_high, covered[1]) - max(window.mz_low, covered[0]),
            default=None,
        )
        if full is None:
            self._note("There are no full scans, so the boxes' transmission was not corrected.")
        else:
            covered = _span([covered, (full.mz_low, full.mz_high)])
        window = Window(1, *covered, voltage=voltage)
        box_scans = {key.ranges: series.finish(window) for key, series in boxes.items()}
        windows[window] = merge_cycles(windows.pop(full) if full else None, box_scans).finish(
            window
        )


def _span(ranges: list[Range]) -> Range:
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def _unify(windows: list[Range]) -> dict[Range, Range]:
    """Each window mapped to the first of those that differ from it only by rounding."""
    unified: dict[Range, Range] = {}
    first = (-math.inf, -math.inf)
    for window in sorted(windows):
        if max(abs(window[0] - first[0]), abs(window[1] - first[1])) > _SAME_EDGE:
            first = window
        unified[window] = first
    return unified


def _fragment_range(windows: tuple[WindowScans, ...]) -> Range:
    filled = [scans.mz for scans in windows if scans.window.ms_level == 2 and len(scans.mz)]
    if not filled:
        raise Malformed("its MS2 scans hold no peaks", "Leave the run out, or convert it afresh.")
    return _span([(float(mz.min()), float(mz.max())) for mz in filled])
