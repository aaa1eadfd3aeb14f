"""Telling DIA from DDA by the first MS2 scans of a run."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from maxdia_py.runs.scan import Malformed, Range, Scan

_FIRST_LOOK = 64
_LAST_LOOK = 4096  # several cycles of the finest window schemes
_WIDEST_DDA_WINDOW = 4.5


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

    def watch(self, scans: Iterable[Scan]) -> Iterator[Scan]:
        for scan in scans:
            if not self.settled and scan.ms_level == 2:
                self._add(scan)
            yield scan
        if not self._scans:
            raise Malformed(
                "this run has no MS2 scans", "Give a DIA run, converted with all its MS levels."
            )
        if not self.settled:
            self._judge(final=True)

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
        if _tile(windows.mean(axis=1), widths):
            return True
        wide = np.median(widths) > _WIDEST_DDA_WINDOW
        if len(self._charges - {0}) > 1 and not wide:
            return False
        repeats = len(self._isolations) / len(windows)
        if wide:
            return repeats >= 1.5 or (final and len(windows) < 8)
        return repeats >= (3 if final else 8)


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
