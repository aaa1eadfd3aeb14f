"""What a user should hear about a result before relying on it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from maxdia_py.output.agreement import correlations, log_quantities
from maxdia_py.output.manifest import Counts, RunRecord
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables.matrices import protein_quantities
from maxdia_py.planning.design.assignment import some_of
from maxdia_py.quant.selection import fraction_numbers

FEW_SHARE = 0.5
"""A run stands apart if it has less than this share of the precursors of the median other run."""
APART_FACTOR, APART_CORRELATION = 3.0, 0.9
"""An experiment does if 1 - r to its closest other is this many times the usual, and r is lower."""


@dataclass(frozen=True)
class Review:
    warnings: tuple[str, ...]
    flags: tuple[tuple[str, ...], ...]  # a few words for each run
    correlation: np.ndarray  # between experiments


def review(outcome: SearchOutcome, records: Sequence[RunRecord], counts: Counts) -> Review:
    targets = ~outcome.quantified.groups.decoy
    correlation = correlations(log_quantities(protein_quantities(outcome)[1][targets]))
    warnings = [*_explain_emptiness(outcome, records, counts), *outcome.logged_warnings]
    flags: list[list[str]] = [[] for _ in records]
    runs_with: dict[str, list[str]] = defaultdict(list)
    for run, calibration in enumerate(outcome.calibrations):
        problems = list(calibration.warnings)
        if not calibration.calibrated:
            flags[run].append("not calibrated")
            problems = problems or ["It could not be calibrated."]
        for problem in dict.fromkeys(problems):
            runs_with[problem].append(records[run].name)
    for problem, runs in runs_with.items():
        warnings.append(f"{'Runs' if len(runs) > 1 else 'Run'} {some_of(runs)}: {problem}")
    for run, usual in _runs_with_few(records):
        flags[run].append("few identifications")
        warnings.append(
            f"Run {records[run].name} stands apart: it has {records[run].precursors:,} "
            f"precursors, where the other runs have about {usual:,.0f}."
        )
    for experiment, best in _experiments_apart(correlation):
        for run in np.flatnonzero(outcome.experiment_of_run == experiment).tolist():
            flags[run].append("low correlation")
        warnings.append(
            f"Experiment {outcome.plan.design.experiments[experiment]} stands apart: its protein "
            f"quantities correlate with no other experiment's above r = {best:.2f}."
        )
    return Review(tuple(dict.fromkeys(warnings)), tuple(map(tuple, flags)), correlation)


def _runs_with_few(records: Sequence[RunRecord]) -> Iterator[tuple[int, float]]:
    """Fractions differ by design, so a run is compared with those of its own fraction."""
    counts = np.array([record.precursors for record in records])
    fractions = np.array(fraction_numbers([record.fraction for record in records]))
    for run, record in enumerate(records):
        others = np.delete(counts, run)[np.delete(fractions, run) == fractions[run]]
        if not record.precursors and not others.any():
            others = counts[counts > 0]
        usual = float(np.median(others)) if len(others) else 0.0
        if record.precursors < FEW_SHARE * usual:
            yield run, usual


def _experiments_apart(correlation: np.ndarray) -> list[tuple[int, float]]:
    """Judged by the closest other experiment, so that a distinct condition is no outlier."""
    others = (np.delete(row, own) for own, row in enumerate(correlation))
    best = np.array([np.fmax.reduce(row, initial=np.nan) for row in others])
    known = best[np.isfinite(best)]
    if len(known) < 3:
        return []
    apart = (1 - best > APART_FACTOR * np.median(1 - known)) & (best < APART_CORRELATION)
    return [(int(at), float(best[at])) for at in np.flatnonzero(apart)]


def _explain_emptiness(
    outcome: SearchOutcome, records: Sequence[RunRecord], counts: Counts
) -> list[str]:
    settings, library = outcome.plan.settings, outcome.library
    if not counts.precursors:
        return [
            f"No precursor passes the false discovery rate of {100 * settings.precursor_fdr:g} %, "
            f"so the tables are empty. {_why_no_precursor(outcome, records)}"
        ]
    # Reading a library without proteins warns, and so does a protein FDR that no group reaches.
    is_explained = any("protein_fdr" in warning for warning in outcome.logged_warnings)
    if counts.protein_groups or is_explained or not any(library.protein_sets):
        return []
    return [
        "No protein group passes protein_fdr and the limits on its number of peptides. "
        "evidence.txt has the precursors."
    ]


def _why_no_precursor(outcome: SearchOutcome, records: Sequence[RunRecord]) -> str:
    mz, needed = outcome.library.mz, math.ceil(1 / outcome.plan.settings.precursor_fdr)
    low = min(record.precursor_range[0] for record in records)
    high = max(record.precursor_range[1] for record in records)
    inside = len(np.unique(outcome.library.precursor[(mz >= low) & (mz <= high)]))
    if inside < needed:
        return (
            f"The library has only {inside} precursors within the isolation windows (m/z "
            f"{low:.0f} to {high:.0f}), which gives too few decoys to show that rate. Use a "
            "larger library that covers this range, or raise precursor_fdr."
        )
    best = min(float(m.q_value[~m.decoy].min(initial=1.0)) for m in outcome.matches)
    return (
        f"The best q-value in a run is {best:.2g}. Check that the runs are not blanks, and that "
        "the library is of the sample's species, enzyme and fixed modifications."
    )
