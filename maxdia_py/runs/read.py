"""Reading a run of any format."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from maxdia_py.runs.acquisition import DiaCheck
from maxdia_py.runs.formats import open_source
from maxdia_py.runs.model import Run, Window
from maxdia_py.runs.scan import Signal
from maxdia_py.runs.series import Series
from maxdia_py.settings.runs import RunSettings


class SpectrumIds(NamedTuple):
    format_accession: str  # a PSI-MS term, such as MS:1000768
    format_name: str
    by_scan_index: dict[int, str]


def read_run(path: Path, settings: RunSettings, threads: int) -> Run:
    series: dict[Window, Series] = {}
    counts = [0, 0, 0]
    with open_source(path) as source:
        for scan in DiaCheck(path).watch(source.scans()):
            mz, intensity, _ = scan.load()
            counts[scan.ms_level] += 1
            low, high = (scan.isolations or scan.ranges or [(0.0, 5000.0)])[0]
            series.setdefault(Window(scan.ms_level, low, high), Series()).add(
                scan.seconds, scan.index, Signal(mz.astype(np.float32), intensity)
            )
    windows = tuple(series[window].finish(window) for window in sorted(series))
    ms2 = [w.mz for w in windows if w.window.ms_level == 2 and len(w.mz)]
    span = float(min(mz.min() for mz in ms2)), float(max(mz.max() for mz in ms2))
    return Run(windows, source.instrument, "standard", counts[1], counts[2], span)


def check_run(path: Path, settings: RunSettings) -> None:
    with open_source(path) as source:
        source.check_complete()
        check = DiaCheck(path)
        for _ in check.watch(source.scans()):
            if check.settled:
                break


def spectrum_ids(path: Path) -> SpectrumIds:
    """The file's own names for its spectra. No array is decoded."""
    with open_source(path) as source:
        ids = source.native_ids()
        return SpectrumIds(*source.id_format, ids)
