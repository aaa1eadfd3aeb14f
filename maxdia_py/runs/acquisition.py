"""Telling DIA from DDA and SONAR by the first MS2 scans of a run."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from maxdia_py.runs.reference_scans import function_of
from maxdia_py.runs.scan import Malformed, Range, Scan, sonar_refusal

_FIRST_LOOK = 64
_LAST_LOOK = 4096  # several cycles of the finest window schemes
_WIDEST_DDA_WINDOW = 4.5
_LEAST_SONAR_BINS = 6
_SONAR_BIN_SECONDS = 0.005  # no instrument repeats one window as fast


def dda_refusal() -> Malformed:
    return Malformed(
        "this is a DDA run: its MS2 scans isolate single precursors instead of repeating a scheme "
        "of windows",
        "Leave it out, or search it with a DDA engine such as MaxQuant and give the result as "
        "the library.",
    )


class DiaCheck:
    """Passes scans through, and refuses the run as soon as they show that it is not DIA."""

    def __init__(self) -> None:
        self.settled = False
        self._isolations: list[Range] = []
        self._charges: set[int] = set()
        self._scans = self._dependent = 0
        self._repeats: list[Scan] = []  # the latest scans, if they are of one MS2 window
        self._last_survey = np.inf

    def watch(self, scans: Iterable[Scan]) -> Iterator[Scan]:
        for scan in scans:
            if not self.settled:
                self._refuse_sonar(scan)
                if scan.ms_level == 2:
                    self._add(scan)
            yield scan
        if not self._scans:
            raise Malformed(
                "this run has no MS2 scans", "Give a DIA run, converted with all its MS levels."
            )
        if not self.settled:
            self._judge(final=True)

    def _refuse_sonar(self, scan: Scan) -> None:
        """Each position of its quadrupole is a spectrum, and all state the whole sweep's window."""
        if self._repeats and _window_of(scan) != _window_of(self._repeats[0]):
            self._repeats.clear()
        if scan.ms_level == 1:
            self._last_survey = scan.seconds
        if scan.ms_level != 2 or scan.is_frame:
            return
        self._repeats.append(scan)
        if len(self._repeats) >= _LEAST_SONAR_BINS:
            step = (scan.seconds - self._repeats[0].seconds) / (len(self._repeats) - 1)
            # Waters' other methods do not repeat a window between two survey scans.
            in_one_cycle = self._repeats[0].seconds >= self._last_survey
            if step < _SONAR_BIN_SECONDS or (in_one_cycle and function_of(scan.native_id)):
                raise sonar_refusal()

    def _add(self, scan: Scan) -> None:
        self._scans += 1
        self._dependent += scan.dependent
        self._isolations += scan.isolations
        self._charges.add(scan.charge)
        if self._scans % _FIRST_LOOK == 0:
            self._judge(final=self._scans >= _LAST_LOOK)

    def _judge(self, final: bool) -> None:
        if self._dependent < 0.9 * self._scans and self._follows_a_scheme(final):
            self.settled = True
        elif final:
            raise dda_refusal()

    def _follows_a_scheme(self, final: bool) -> bool:
        if not self._isolations:
            return True  # all-ion fragmentation
        windows = np.unique(np.round(self._isolations, 2), axis=0)
        widths = windows[:, 1] - windows[:, 0]
        if _tile(windows.mean(axis=1), widths) or _sweep(np.array(self._isolations)):
            return True
        wide = np.median(widths) > _WIDEST_DDA_WINDOW
        if len(self._charges - {0}) > 1 and not wide:
            return False
        repeats = len(self._isolations) / len(windows)
        if wide:
            return repeats >= 1.5 or (final and len(windows) < 8)
        return repeats >= (3 if final else 8)


def _window_of(scan: Scan) -> tuple[object, ...]:
    return scan.ms_level, scan.isolations, scan.voltage


def _sweep(windows: np.ndarray) -> bool:
    """Whether most scans isolate next to the one before, as they do even if the windows move."""
    if len(windows) < 16:
        return False
    steps, widths = np.abs(np.diff(windows.mean(axis=1))), windows[:, 1] - windows[:, 0]
    reach = (widths[1:] + widths[:-1]) / 2
    if reach.any():
        return bool(np.mean((steps >= 0.3 * reach) & (steps <= 1.3 * reach)) >= 0.6)
    return bool(np.mean(np.abs(steps - np.median(steps)) < 0.05 * np.median(steps)) >= 0.6)


def _tile(centres: np.ndarray, widths: np.ndarray) -> bool:
    """Whether the windows lie side by side, which precursors chosen from the data never do."""
    if len(centres) < 8:
        return False
    order = np.argsort(centres)
    steps, widths = np.diff(centres[order]), widths[order]
    if widths.any():
        reach = (widths[1:] + widths[:-1]) / 2
        return bool(np.mean((steps >= 0.3 * reach) & (steps <= 1.1 * reach)) >= 0.85)
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.05) >= 0.85)
