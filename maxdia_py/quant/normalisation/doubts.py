"""What a user must hear about the normalisation of a search."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from maxdia_py.planning.design.assignment import some_of
from maxdia_py.planning.plan import PlannedRun
from maxdia_py.quant.fractions import Gap, Layout
from maxdia_py.quant.normalisation.scales import ALIKE, BLANK_FACTOR, Normalisation

LARGE_FACTOR = 4.0  # between two runs of the same fraction
LARGE_DRIFT = 3.0
MOSTLY = 0.5
REMEDY = "name steady proteins in normalisation_proteins, or set normalisation to none"


def normalisation_doubts(
    result: Normalisation, runs: Sequence[PlannedRun], layout: Layout, on_named: bool
) -> Iterator[str]:
    def names(chosen: np.ndarray) -> str:
        return some_of(sorted(runs[run].name for run in np.flatnonzero(chosen).tolist()))

    if not layout.sample.any():
        return
    shared = "precursors of normalisation_proteins" if on_named else "precursors"
    if result.blank.any():
        yield (
            f"Not normalised, since taken for a blank: {names(result.blank)}. Such a run has few "
            f"precursors, at under 1/{BLANK_FACTOR:g} of the usual intensity, and keeps its scale."
        )
    if (alone := (result.part < 0) & ~result.blank).any():
        yield (
            f"Not normalised, since too few {shared} are shared with other experiments: "
            f"{names(alone)}. Such a run keeps its scale, so its ratios include its load."
        )
    parts = np.unique(result.part[result.part >= 0])
    if len(parts) > 1:
        sets = some_of(sorted(f"({names(result.part == part)})" for part in parts))
        yield (
            f"These sets of runs share too few {shared}, so each was normalised by itself: {sets}. "
            "Ratios between the sets include their loads."
        )
    if (result.unchanged < MOSTLY).any():
        worst = result.unchanged.argmin()
        experiment = {own: run.experiment for own, run in zip(layout.sample, runs, strict=True)}
        a, b = sorted(experiment[own] for own in result.pairs[worst])
        yield (
            f"Normalisation rests on a minority: only {100 * result.unchanged[worst]:.0f} % of the "
            f"{shared} that {a} and {b} share are within {ALIKE:g}-fold after it. Check that "
            f"proteins which should not change have a ratio of 1; if not, {REMEDY}."
        )
    if not on_named and (extremes := _extremes(result, layout)):
        factor, faint, strong = extremes
        yield (
            f"Normalisation scaled run {runs[faint].name} up {factor:.1f}-fold against "
            f"{runs[strong].name}. That is right if the loads differed. If the samples do, as with "
            f"a blank or the control of a pull-down, {REMEDY}."
        )
    drifted = np.array([np.ptp(drift.log_factor) > np.log(LARGE_DRIFT) for drift in result.drifts])
    if drifted.any():
        yield (
            f"Sensitivity changes more than {LARGE_DRIFT:g}-fold along the gradient in "
            f"{names(drifted)}, as when the spray fails. Normalised and LFQ intensities are "
            "corrected for that; Intensity and iBAQ are not."
        )


def _extremes(result: Normalisation, layout: Layout) -> tuple[float, int, int] | None:
    """The largest quotient of two peers' factors and those runs, if it is large."""
    kinds = layout.peers * (result.part.max() + 1) + result.part
    found = []
    for kind in np.unique(kinds[result.part >= 0]):
        runs = np.flatnonzero((kinds == kind) & (result.part >= 0))
        factors = result.factors[runs]
        found.append(
            (factors.max() / factors.min(), runs[factors.argmax()], runs[factors.argmin()])
        )
    return max(found) if found and max(found)[0] > LARGE_FACTOR else None


def gap_doubts(gaps: Sequence[Gap], runs: Sequence[PlannedRun], layout: Layout) -> Iterator[str]:
    short = np.isin(layout.sample, [gap.sample for gap in gaps])
    if short.any():
        experiments = sorted({runs[run].experiment for run in np.flatnonzero(short).tolist()})
        yield (
            f"A fraction that other experiments have is missing or empty in "
            f"{some_of(experiments)}. LFQ intensities there rest on the precursors of the other "
            "fractions; Intensity and iBAQ are too low."
        )
