"""What a run holds, for `maxdia-py inspect`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from maxdia_py.runs.formats.detect import format_of
from maxdia_py.runs.model import WindowScans
from maxdia_py.runs.paths import run_name
from maxdia_py.runs.read import check_run, read_run, start_time
from maxdia_py.settings.runs import RunSettings


def describe_run(path: Path, settings: RunSettings, threads: int) -> dict[str, Any]:
    """The run as a search would see it, in values that JSON can hold."""
    check_run(path, settings)
    run = read_run(path, settings, threads)
    ms1, ms2 = ([s for s in run.windows if s.window.ms_level == level] for level in (1, 2))
    cycles = [np.median(np.diff(scans.seconds)) for scans in ms2 if len(scans.seconds) > 1]
    seconds = np.concatenate([scans.seconds for scans in run.windows])
    facts: dict[str, Any] = {
        "kind": "run",
        "name": run_name(path),
        "format": format_of(path),
        "instrument": run.instrument,
        "acquired": start_time(path),
        "run_type": run.run_type,
        "ms1_scans": run.ms1_scans,
        "ms2_scans": run.ms2_scans,
    }
    if run.run_type == "tims":
        for name, level in (("ms1_frames", ms1), ("ms2_frames", ms2)):
            facts[name] = len({time for scans in level for time in scans.seconds.tolist()})
    return facts | {
        "windows": len(ms2),
        "precursor_range": [min(s.window.mz_low for s in ms2), max(s.window.mz_high for s in ms2)],
        "fragment_range": [round(mz, 2) for mz in run.fragment_range],
        "minutes": [round(float(time) / 60, 3) for time in (seconds.min(), seconds.max())],
        "cycle_seconds": round(float(np.median(cycles)), 3) if cycles else None,
        "ms1_centroids": sum(len(scans.mz) for scans in ms1),
        "ms2_centroids": sum(len(scans.mz) for scans in ms2),
        "faims_voltages": sorted({scans.window.voltage for scans in run.windows} - {0.0}),
        "notes": list(run.notes),
        "window_table": [_window_row(scans) for scans in ms2],
    }


def _window_row(scans: WindowScans) -> dict[str, float]:
    window = scans.window
    row = {"mz_low": window.mz_low, "mz_high": window.mz_high}
    if math.isfinite(window.mobility_high):
        row |= {"mobility_low": window.mobility_low, "mobility_high": window.mobility_high}
    if window.voltage:
        row["voltage"] = window.voltage
    return row | {"scans": len(scans.seconds)}
