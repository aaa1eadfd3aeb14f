"""What a facility checks in a run each day, boiled down to a few kilobytes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow.compute as pc

from maxdia_py.output.report.diagnostics import listed
from maxdia_py.output.run_summaries import Acquisition, Alignment
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables.annotation import Annotation
from maxdia_py.peaks.elution import HALF_WIDTH_SIGMAS
from maxdia_py.quick_math import stable_order
from maxdia_py.rescoring.identifications import PEAK_SIGMAS, Identifications

HIGHEST_CHARGE, MOST_MISSED_CLEAVAGES = 5, 2
"""The last class of each also holds all above."""
GRADIENT_BINS, WIDTH_BINS, LEAST_IN_WIDTH_BIN = 30, 12, 20
_SAMPLED_FOR_POINTS = 300


@dataclass(frozen=True)
class PrecursorTraits:
    """One value a reported precursor."""

    charge: np.ndarray
    missed_cleavages: np.ndarray
    contaminant: np.ndarray
    middle_rt: float  # on the library's scale; half of the precursors elute before it

    @classmethod
    def of(cls, names: Annotation) -> PrecursorTraits:
        rt = names.entries.rt[np.isfinite(names.entries.rt)]
        return cls(
            names.entries.charge,
            np.asarray(names.columns["Missed cleavages"]),
            np.asarray(pc.equal(names.columns["Potential contaminant"], "+")),
            float(np.median(rt)) if len(rt) else np.nan,
        )


def daily_checks(
    outcome: SearchOutcome, run: int, matches: Identifications, traits: PrecursorTraits
) -> dict[str, Any]:
    """`matches` are the run's identified targets. A figure that it cannot give is None."""
    acquisition, quantities = outcome.acquisitions[run], outcome.quantified.runs[run]
    identified = outcome.identified(run)
    at, intensity = quantities.precursor[identified], quantities.intensity[identified]
    total = np.nansum(intensity, dtype=float)
    contaminants = np.nansum(intensity[traits.contaminant[at]], dtype=float)
    current = acquisition.ms1_current if acquisition.ms1_scans else acquisition.ms2_current
    area = current.mean(dtype=float) * np.ptp(acquisition.time_range) if len(current) else 0
    return {
        "current": float(f"{area:.4g}") or None,
        "width": _median(_widths(matches)),
        "points": _median(_points(matches, outcome.library.mz, acquisition)),
        "precursorPpm": _median(matches.uncalibrated_precursor_ppm),
        "fragmentPpm": _median(matches.uncalibrated_fragment_ppm),
        "middleMinutes": _minutes_at(traits.middle_rt, outcome.calibrations[run].retention),
        "charges": _percentages(traits.charge[at] - 1, HIGHEST_CHARGE),
        "missedCleavages": _percentages(traits.missed_cleavages[at], MOST_MISSED_CLEAVAGES + 1),
        "contaminants": round(100 * contaminants / total, 2) if total else None,
        "normalisation": float(f"{outcome.quantified.normalisation[run]:.4g}"),
    }


def gradient_curves(acquisition: Acquisition, matches: Identifications) -> dict[str, Any]:
    edges = np.linspace(*acquisition.time_range, GRADIENT_BINS + 1)
    return {
        "minutes": listed(edges[[0, -1]] / 60, 4),
        "ms1": _ion_current(acquisition.ms1_current),
        "ms2": _ion_current(acquisition.ms2_current),
        "alongGradient": np.histogram(matches.seconds, edges)[0].tolist(),
        "widths": _widths_over_time(matches.seconds, _widths(matches)),
    }


def _widths(matches: Identifications) -> np.ndarray:
    """At half height."""
    return (matches.end_seconds - matches.start_seconds) * HALF_WIDTH_SIGMAS / PEAK_SIGMAS


def _median(values: np.ndarray) -> float | None:
    known = values[np.isfinite(values)]
    return round(float(np.median(known)), 2) if len(known) else None


def _percentages(classes: np.ndarray, count: int) -> list[float] | None:
    if not len(classes):
        return None
    return listed(100 * np.bincount(classes.clip(0, count - 1), minlength=count) / len(classes), 1)


def _ion_current(current: np.ndarray) -> dict[str, Any] | None:
    """In thousandths of its highest point, which keeps the page small."""
    if not current.any():
        return None
    return {
        "highest": float(f"{current.max():.4g}"),
        "shape": np.rint(1000 * current / current.max()).astype(int).tolist(),
    }


def _widths_over_time(seconds: np.ndarray, widths: np.ndarray) -> dict[str, list]:
    """Medians in bins that hold equal numbers."""
    bins = min(len(seconds) // LEAST_IN_WIDTH_BIN, WIDTH_BINS)
    if not bins:
        return {"x": [], "y": []}
    members = stable_order(seconds)[: len(seconds) // bins * bins].reshape(bins, -1)
    return {
        "x": listed(np.median(seconds[members], axis=1) / 60, 3),
        "y": listed(np.median(widths[members], axis=1), 2),
    }


def _points(
    matches: Identifications, library_mz: np.ndarray, acquisition: Acquisition
) -> np.ndarray:
    """Fragment scans across a sample of the peaks. Each window that holds a precursor adds some."""
    if not acquisition.cycle_seconds:
        return np.zeros(0)
    sample = slice(None, None, len(matches.entry) // _SAMPLED_FOR_POINTS + 1)
    mz, mobility = library_mz[matches.entry[sample], None], matches.mobility[sample, None]
    level, low, high, slow, fast, voltage = np.array(
        [
            (w.ms_level, w.mz_low, w.mz_high, w.mobility_low, w.mobility_high, w.voltage)
            for w in acquisition.windows
        ]
    ).T
    holds = (level == 2) & (low <= mz) & (mz < high) & ~(mobility < slow) & ~(mobility > fast)
    holds &= voltage == voltage[matches.window[sample], None]
    lengths = matches.end_seconds[sample] - matches.start_seconds[sample]
    return lengths * holds.sum(axis=1).clip(1) / acquisition.cycle_seconds


def _minutes_at(library_rt: float, fit: Alignment | None) -> float | None:
    if fit is None or np.isnan(library_rt):
        return None
    return round(float(np.interp(library_rt, fit.library, fit.observed)) / 60, 3)
