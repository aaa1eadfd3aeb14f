"""Cross-fitted prediction of whole libraries."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from maxdia_py.library.entries import take_library
from maxdia_py.library.fragments import concatenate_fragments, strongest_fragments, take_fragments
from maxdia_py.library.hashes import scramble
from maxdia_py.library.model import Fragments, Library, Peptides
from maxdia_py.library.peptides import leucine_for_isoleucine, take_peptides
from maxdia_py.library.prediction import prior
from maxdia_py.library.prediction.ions import possible_ions
from maxdia_py.library.prediction.precursor_model import PrecursorModel, fit_precursor_model
from maxdia_py.library.prediction.residues import peptide_sums
from maxdia_py.library.prediction.spectrum_model import SpectrumModel, fit_spectrum_model
from maxdia_py.parallel import chunks, thread_map

FOLDS = 4
FRAGMENT_RANGE = (150.0, 2000.0)
FRAGMENTS_PREDICTED = 12
FEWEST_EXAMPLES = 60
_MOST_SPECTRA = 12_000
_MOST_PRECURSORS = 100_000
_ENTRIES_AT_ONCE = 4_000


def folds_of(peptides: Peptides) -> np.ndarray:
    """By a hash of the composition (I = L), which all charges and modified forms share.

    So do rearranged decoys and entrapments, which therefore meet the same model as their target.
    """
    total = peptide_sums(peptides, scramble(leucine_for_isoleucine(peptides.residues)))
    return (scramble(total) % np.uint64(FOLDS)).astype(int)


@dataclass(frozen=True)
class Predictor:
    """Model k has seen no peptide of fold k, and predicts that fold. Without models: the prior."""

    fragment_range: tuple[float, float]
    spectrum_models: tuple[SpectrumModel, ...] = ()
    retention_models: tuple[PrecursorModel, ...] = ()
    mobility_models: tuple[PrecursorModel, ...] = ()

    def predict(self, entries: Library, threads: int) -> Library:
        """The entries with predicted spectra, retention times and mobilities."""
        folds = folds_of(entries.peptides)
        rt = prior.retention(entries.peptides)
        mobility = prior.mobility(entries.mz, entries.charge)

        def refine(batch: tuple[int, np.ndarray]) -> None:
            fold, rows = batch
            for values, models in (rt, self.retention_models), (mobility, self.mobility_models):
                if models:
                    values[rows] = models[fold].predict(take_library(entries, rows))

        thread_map(refine, _batches(folds), threads)
        fragments = self._spectra(entries, folds, threads)
        return replace(entries, fragments=fragments, rt=rt, mobility=mobility)

    def predict_decoys(self, decoys: Library, targets: Library, threads: int) -> Library:
        """Spectra of the decoys' own sequences, each from the model that predicted its target."""
        fragments = self._spectra(decoys, folds_of(targets.peptides), threads)
        return replace(decoys, fragments=fragments, rt=targets.rt, mobility=targets.mobility)

    def _spectra(self, entries: Library, folds: np.ndarray, threads: int) -> Fragments:
        def spectra_of(batch: tuple[int, np.ndarray]) -> Fragments:
            fold, rows = batch
            peptides = take_peptides(entries.peptides, rows)
            ions = possible_ions(peptides, entries.charge[rows], self.fragment_range)
            if self.spectrum_models and len(ions.mz):
                log_intensity = self.spectrum_models[fold].log_intensity(ions)
            else:
                log_intensity = prior.log_intensity(ions)
            spectra = ions.as_fragments(np.exp(log_intensity))
            return strongest_fragments(spectra, FRAGMENTS_PREDICTED)

        batches = _batches(folds)
        spectra = concatenate_fragments(thread_map(spectra_of, batches, threads))
        return take_fragments(spectra, np.argsort(np.concatenate([rows for _, rows in batches])))


def _batches(folds: np.ndarray) -> list[tuple[int, np.ndarray]]:
    members = [np.flatnonzero(folds == fold) for fold in range(FOLDS)]
    return [
        (fold, rows[part])
        for fold, rows in enumerate(members)
        if len(rows)
        for part in chunks(len(rows), _ENTRIES_AT_ONCE)
    ]


def train_predictor(
    examples: Library, fragment_range: tuple[float, float], threads: int
) -> Predictor:
    """Learn from measured entries. What too few of them have is left to the prior."""
    folds = folds_of(examples.peptides)

    def cross_fitted(fit: Callable, usable: np.ndarray, most: int) -> tuple:
        sets = [_spread(np.flatnonzero(usable & (folds != fold)), most) for fold in range(FOLDS)]
        if min(map(len, sets)) < FEWEST_EXAMPLES:
            return ()
        return tuple(thread_map(lambda rows: fit(take_library(examples, rows)), sets, threads))

    def fit_spectra(chosen: Library) -> SpectrumModel:
        ions = possible_ions(chosen.peptides, chosen.charge, fragment_range)
        return fit_spectrum_model(ions, ions.intensities_in(chosen.fragments))

    return Predictor(
        fragment_range,
        cross_fitted(fit_spectra, np.diff(examples.fragments.offsets) > 0, _MOST_SPECTRA),
        cross_fitted(
            lambda chosen: fit_precursor_model(chosen, chosen.rt),
            np.isfinite(examples.rt),
            _MOST_PRECURSORS,
        ),
        cross_fitted(
            lambda chosen: fit_precursor_model(chosen, chosen.mobility),
            np.isfinite(examples.mobility),
            _MOST_PRECURSORS,
        ),
    )


def _spread(rows: np.ndarray, most: int) -> np.ndarray:
    """At most so many, evenly spaced."""
    return rows if len(rows) <= most else rows[np.arange(most) * len(rows) // most]
