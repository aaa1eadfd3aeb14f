"""The libraries that stay with a result: the identified entries, as given and as observed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from maxdia_py.library.entries import sort_library, take_library
from maxdia_py.library.fragments import MIN_FRAGMENTS, strongest_fragments
from maxdia_py.library.model import Library
from maxdia_py.library.sequences.protein_mapping import spelt_as_in
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.quant.model import IonSignals

MOST_EXCESS = 3.0
"""An ion counts up to this many times what the library and the match's other ions lead one to
expect. More is nearly always the signal of another peptide, which recurs in every run."""


def identified_library(outcome: SearchOutcome) -> Library:
    """One entry for each reported target; its row is the `Precursor ID` of the tables.

    A digest has one entry for I/L twins, which takes the letters of its leading razor protein.
    """
    precursors = outcome.quantified.precursors
    library = take_library(outcome.library, precursors.entry[~precursors.decoy])
    if outcome.plan.libraries or outcome.catalog is None:
        return library
    razor = outcome.quantified.peptides.razor_group[precursors.peptide[~precursors.decoy]]
    leaders = [members[0] for members in outcome.quantified.groups.members]
    return spelt_as_in(library, [leaders[g] if g >= 0 else "" for g in razor], outcome.catalog)


def empirical_library(outcome: SearchOutcome, library: Library, shares: np.ndarray) -> Library:
    """The precursors that pass in the experiment, averaged over the runs in which they pass.

    Beside the fragments of the identified `library` lie their `spectrum_shares`, summed over runs.
    """
    precursors = outcome.quantified.precursors
    rt, mobility = _observed_positions(outcome, len(library))
    observed = replace(library.fragments, intensity=shares.astype(np.float32))
    fragments = strongest_fragments(observed)
    confident = precursors.q_value[~precursors.decoy] <= outcome.plan.settings.precursor_fdr
    kept = confident & (np.diff(fragments.offsets) >= MIN_FRAGMENTS)
    library = replace(library, fragments=fragments, rt=rt, mobility=mobility)
    return sort_library(take_library(library, kept))


def _observed_positions(outcome: SearchOutcome, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Minutes on the gradient of the run with most precursors, and 1/K0."""
    runs = range(len(outcome.matches))
    reference = max(runs, key=lambda run: outcome.identified(run).sum())
    sums, weights = np.zeros((2, 2, count))
    for run in runs:
        matches, identified = outcome.reported(run), outcome.identified(run)
        at = outcome.quantified.runs[run].precursor[identified]
        seconds = _on_gradient_of(outcome, reference, run, matches.seconds[identified])
        for row, values in enumerate((seconds / 60, matches.mobility[identified])):
            sums[row, at] += np.nan_to_num(values)
            weights[row, at] += np.isfinite(values)
    rt, mobility = (sums / np.where(weights > 0, weights, np.nan)).astype(np.float32)
    return rt, mobility


def _on_gradient_of(
    outcome: SearchOutcome, reference: int, run: int, seconds: np.ndarray
) -> np.ndarray:
    own, other = (outcome.calibrations[index].retention for index in (run, reference))
    if run == reference or other is None:
        return seconds
    if own is None:
        return np.full(len(seconds), np.nan)
    return _along(_along(seconds, own.observed, own.library), other.library, other.observed)


def _along(at: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A curve, continued beyond its ends with its mean slope."""
    slope = (y[-1] - y[0]) / (x[-1] - x[0]) if x[-1] > x[0] else 0.0
    return np.interp(at, x, y) + slope * (at - np.clip(at, x[0], x[-1]))


def spectrum_shares(ions: IonSignals, expected: np.ndarray) -> np.ndarray:
    """What one run's seen fragments add to the empirical library, given those of the library.

    A run counts by the root of its signal, so that strong spectra lead and no single one decides.
    """
    signal = _without_excess(ions.match, ions.rank, ions.intensity, expected)
    return signal / np.sqrt(np.bincount(ions.match, signal)[ions.match])


def _without_excess(
    match: np.ndarray, rank: np.ndarray, signal: np.ndarray, expected: np.ndarray
) -> np.ndarray:
    seen = np.bincount(match)
    ratios = np.full((len(seen), rank.max(initial=0) + 1), np.inf, np.float32)
    ratios[match, rank] = signal / expected
    ratios.sort(axis=1)
    return np.fmin(signal, MOST_EXCESS * ratios[match, (seen[match] - 1) // 2] * expected)
