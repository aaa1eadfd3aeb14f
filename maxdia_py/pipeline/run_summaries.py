"""What the tables and the report say about a run, gathered from its stored stages."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from maxdia_py.calibration import curves
from maxdia_py.calibration.bootstrap import EVIDENCE_EDGES
from maxdia_py.calibration.model import TOLERANCE_SPREADS
from maxdia_py.output.run_summaries import Acquisition, Alignment, RunCalibration, ScoreRound
from maxdia_py.runs.model import Run
from maxdia_py.storage.peaks import scans_from
from maxdia_py.storage.slots import Slot, StoredRun

RANKER_NAMES = {
    "xgboost": "XGBoost",
    "random_forest": "a random forest",
    "adaboost": "AdaBoost",
    "neural_network": "a neural network",
    "linear": "a linear model",
    "evidence": "the untrained evidence score",
    "score": "the raw score",
}


def acquisition_facts(run: Run) -> dict[str, Any]:
    """What is stored with a run's peaks."""
    steps = [np.diff(scans.seconds) for scans in run.windows if scans.window.ms_level == 2]
    intervals = np.concatenate(steps)
    return {
        "instrument": run.instrument,
        "run_type": run.run_type,
        "ms1_scans": run.ms1_scans,
        "ms2_scans": run.ms2_scans,
        "cycle_seconds": float(np.median(intervals)) if len(intervals) else 0.0,
        "fragment_range": run.fragment_range,
        "notes": run.notes,
    }


def acquisition_of(peaks: Slot) -> Acquisition:
    stored = peaks.load()
    facts = {name: value for name, value in stored.metadata.items() if name != "notes"}
    facts["fragment_range"] = tuple(facts["fragment_range"])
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
