"""What the tables and the report say about a run, gathered from its stored stages."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from maxdia_py.calibration import curves
from maxdia_py.calibration.bootstrap import EVIDENCE_EDGES
from maxdia_py.calibration.model import TOLERANCE_SPREADS
from maxdia_py.output.run_summaries import Acquisition, Alignment, RunCalibration, ScoreRound
from maxdia_py.runs.model import Run, WindowScans
from maxdia_py.storage.peaks import scans_from
from maxdia_py.storage.slots import Slot, StoredRun

ION_CURRENT_POINTS = 200
RANKER_NAMES = {
    "xgboost": "XGBoost",
    "random_forest": "a random forest",
    "adaboost": "AdaBoost",
    "neural_network": "a neural network",
    "linear": "a linear model",
    "evidence": "the untrained evidence score",
    "score": "the raw score",
}


def acquisition_facts(run: Run, started: str) -> dict[str, Any]:
    """What is stored with a run's peaks."""
    steps = [np.diff(scans.seconds) for scans in run.windows if scans.window.ms_level == 2]
    intervals = np.concatenate(steps)
    seconds = np.concatenate([scans.seconds for scans in run.windows])
    span = float(seconds.min()), float(seconds.max())
    return {
        "instrument": run.instrument,
        "run_type": run.run_type,
        "ms1_scans": run.ms1_scans,
        "ms2_scans": run.ms2_scans,
        "cycle_seconds": float(np.median(intervals)) if len(intervals) else 0.0,
        "fragment_range": run.fragment_range,
        "notes": run.notes,
        "started": started,
        "time_range": span,
        "ms1_current": ion_current([s for s in run.windows if s.window.ms_level == 1], span),
        "ms2_current": ion_current([s for s in run.windows if s.window.ms_level == 2], span),
    }


def ion_current(windows: Sequence[WindowScans], span: tuple[float, float]) -> list[float]:
    """The sum over the windows of a scan's summed centroids, in equal steps of time."""
    if not windows:
        return []
    steps, total = np.arange(ION_CURRENT_POINTS), np.zeros(ION_CURRENT_POINTS)
    for scans in windows:
        filled = np.flatnonzero(np.diff(scans.offsets))
        if len(filled):
            sums = np.zeros(len(scans.seconds))
            sums[filled] = np.add.reduceat(scans.intensity, scans.offsets[filled])
            counts = np.histogram(scans.seconds, ION_CURRENT_POINTS, span)[0]
            summed = np.histogram(scans.seconds, ION_CURRENT_POINTS, span, weights=sums)[0]
            seen = np.flatnonzero(counts)
            # A window that is recorded for part of the run only adds nothing outside that part.
            reach = np.diff(seen).max(initial=0)
            during = (steps >= seen[0] - reach) & (steps <= seen[-1] + reach)
            total += during * np.interp(steps, seen, summed[seen] / counts[seen])
    return [float(f"{value:.4g}") for value in total]


def acquisition_of(peaks: Slot) -> Acquisition:
    stored = peaks.load()
    readers: dict[str, Callable[[Any], Any]] = {
        "fragment_range": tuple,
        "time_range": tuple,
        "ms1_current": np.float32,
        "ms2_current": np.float32,
    }
    facts = {
        name: readers[name](value) if name in readers else value
        for name, value in stored.metadata.items()
        if name != "notes"
    }
    return Acquisition(windows=tuple(scans_from(stored.arrays).windows), **facts)


def calibration_of(run: StoredRun, identified: Slot) -> RunCalibration:
    facts, calibration = run.calibration_slot.load().metadata, run.calibration()
    rounds = [*facts["rounds"], identified.load().metadata["round"]]
    return RunCalibration(
        calibrated=facts["is_calibrated"],
        precursor_ppm=calibration.precursor_mass.tolerance,
        fragment_ppm=calibration.fragment_mass.tolerance,
        rounds=tuple(
            ScoreRound(name, EVIDENCE_EDGES, np.array(targets), np.array(decoys))
            for name, targets, decoys in rounds
        ),
        retention=_sampled(calibration.retention),
        mobility=_sampled(calibration.mobility),
        warnings=(*run.peaks_slot.load().metadata["notes"], *facts["warnings"]),
    )


def describe_classifier(identified: Sequence[Slot]) -> tuple[str, dict[str, float]]:
    """What ranked the runs' matches, and the features' mean importance."""
    used: Counter[str] = Counter()
    importance: Counter[str] = Counter()
    for slot in identified:
        facts = slot.load().metadata["rescorer"]
        name = RANKER_NAMES[facts["kind"]]
        used[f"{name}, since {facts['reason']}" if facts["reason"] else name] += 1
        importance.update(facts["importance"])
    texts = [text if len(used) == 1 else f"{text} ({runs} runs)" for text, runs in used.items()]
    total = sum(importance.values())
    return "; ".join(texts), {name: gain / total for name, gain in importance.most_common()}


def _sampled(alignment: curves.Alignment | None) -> Alignment | None:
    if alignment is None:
        return None
    knots = alignment.centre.x[1:-1]  # the outer two only carry the curve on
    return Alignment(knots, alignment.centre(knots), TOLERANCE_SPREADS * alignment.spread(knots))
