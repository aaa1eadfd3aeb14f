"""Cross-fitted prediction of whole libraries."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from maxdia_py.chemistry.masses import PROTON
from maxdia_py.library import ragged
from maxdia_py.library.entries import take_library
from maxdia_py.library.fragments import concatenate_fragments, take_fragments
from maxdia_py.library.hashes import scramble
from maxdia_py.library.model import Fragments, Library, Peptides
from maxdia_py.library.peptides import leucine_for_isoleucine, take_peptides
from maxdia_py.library.prediction import prior
from maxdia_py.library.prediction.ions import LOSSES, USUAL_LOSSES, loss_numbers, possible_ions
from maxdia_py.library.prediction.precursor_model import PrecursorModel, fit_precursor_model
from maxdia_py.library.prediction.residues import peptide_sums
from maxdia_py.library.prediction.spectrum_model import SpectrumModel, fit_spectrum_model
from maxdia_py.parallel import chunks, thread_map
from maxdia_py.progress import progress

FOLDS = 4
FRAGMENT_RANGE = (150.0, 2000.0)
FRAGMENTS_PREDICTED = 12
FEWEST_EXAMPLES = 60
_MOST_EXAMPLES = 30_000
_ENTRIES_AT_ONCE = 4_500
_LEAST_SHARE_OF_LOSSES = 0.02
"""Losses of water and ammonia are learnt from examples in which they are this share of the ions."""
_RESIDUE_HASHES = scramble(leucine_for_isoleucine(np.arange(256, dtype=np.uint8)))


def folds_of(peptides: Peptides) -> np.ndarray:
    """By a hash of the composition (I = L), which all charges and modified forms share.

    So do rearranged decoys and entrapments, which therefore meet the same model as their target.
    """
    total = peptide_sums(peptides, _RESIDUE_HASHES.take(peptides.residues))
    return (scramble(total) % np.uint64(FOLDS)).astype(int)


@dataclass(frozen=True)
class Predictor:
    """Model k has seen no peptide of fold k, and predicts that fold. Without models: the prior."""

    fragment_range: tuple[float, float]
    spectrum_models: tuple[SpectrumModel, ...] = ()
    retention_models: tuple[PrecursorModel, ...] = ()
    mobility_models: tuple[PrecursorModel, ...] = ()

    def predict(self, entries: Library, threads: int, most: int = FRAGMENTS_PREDICTED) -> Library:
        """The entries with predicted retention times, mobilities and spectra of `most` ions."""
        rt, mobility = np.empty((2, len(entries)), np.float32)

        def predict_batch(fold: int, rows: np.ndarray) -> Fragments:
            batch = take_library(entries, rows)
            rt[rows], mobility[rows] = self._retention(batch, fold), self._mobility(batch, fold)
            return self._spectra(batch.peptides, batch.charge, fold, most)

        fragments = _in_batches(predict_batch, folds_of(entries.peptides), threads)
        return replace(entries, fragments=fragments, rt=rt, mobility=mobility)

    def predict_decoys(
        self, decoys: Library, targets: Library, threads: int, most: int = FRAGMENTS_PREDICTED
    ) -> Library:
        """Spectra of the decoys' own sequences, each from the model that predicted its target."""

        def predict_batch(fold: int, rows: np.ndarray) -> Fragments:
            peptides = take_peptides(decoys.peptides, rows)
            return self._spectra(peptides, decoys.charge[rows], fold, most)

        fragments = _in_batches(predict_batch, folds_of(targets.peptides), threads)
        return replace(decoys, fragments=fragments, rt=targets.rt, mobility=targets.mobility)

    def _retention(self, entries: Library, fold: int) -> np.ndarray:
        if not self.retention_models:
            return prior.retention(entries.peptides)
        return self.retention_models[fold].predict(_doubly_charged(entries))

    def _mobility(self, entries: Library, fold: int) -> np.ndarray:
        if not self.mobility_models:
            return prior.mobility(entries.mz, entries.charge)
        return self.mobility_models[fold].predict(entries)

    def _spectra(self, peptides: Peptides, charge: np.ndarray, fold: int, most: int) -> Fragments:
        if not self.spectrum_models:
            ions = possible_ions(peptides, charge, self.fragment_range)
            return ions.strongest(prior.log_intensity(ions), most)
        model = self.spectrum_models[fold]
        ions = possible_ions(peptides, charge, self.fragment_range, model.losses)
        return ions.strongest(model.log_intensity(ions), most)


def _doubly_charged(entries: Library) -> Library:
    """All charges of a peptide elute together, so the retention model is shown just one."""
    mz = (entries.mz - PROTON) * entries.charge / 2 + PROTON
    return replace(entries, charge=np.full_like(entries.charge, 2), mz=mz)


def _in_batches(
    spectra_of: Callable[[int, np.ndarray], Fragments], folds: np.ndarray, threads: int
) -> Fragments:
    members = [np.flatnonzero(folds == fold) for fold in range(FOLDS)]
    batches = [
        (fold, rows[part])
        for fold, rows in enumerate(members)
        if len(rows)
        for part in chunks(len(rows), _ENTRIES_AT_ONCE)
    ]
    with progress("Predicting", len(batches)) as work:
        parts = thread_map(work.counting(lambda batch: spectra_of(*batch)), batches, threads)
    place = np.empty(len(folds), np.int64)
    place[np.concatenate(members)] = np.arange(len(folds))
    return take_fragments(concatenate_fragments(parts), place)


def train_predictor(
    examples: Library, fragment_range: tuple[float, float], threads: int
) -> Predictor:
    """Learn from measured entries. What too few of them have is left to the prior."""
    folds, losses = folds_of(examples.peptides), _losses_in(examples.fragments)
    shuffled = np.argsort(scramble(np.arange(len(examples))))

    def has_spectrum(rows: slice) -> np.ndarray:
        part = take_library(examples, rows)
        ions = possible_ions(part.peptides, part.charge, fragment_range, losses)
        return (
            ragged.row_sums(ions.offsets, ions.intensities_in(part.fragments).max(axis=1) > 0) > 0
        )

    def fit_spectra(chosen: Library) -> SpectrumModel:
        ions = possible_ions(chosen.peptides, chosen.charge, fragment_range, losses)
        return fit_spectrum_model(ions, ions.intensities_in(chosen.fragments), losses)

    parts = chunks(len(examples), _ENTRIES_AT_ONCE)
    kinds: list[tuple[Callable[[Library], Any], np.ndarray]] = [
        (fit_spectra, np.concatenate(thread_map(has_spectrum, parts, threads))),
        (lambda some: fit_precursor_model(_doubly_charged(some), some.rt), ~np.isnan(examples.rt)),
        (lambda some: fit_precursor_model(some, some.mobility), ~np.isnan(examples.mobility)),
    ]
    jobs = []
    for kind, (fit, usable) in enumerate(kinds):
        sets = [shuffled[(usable & (folds != fold))[shuffled]] for fold in range(FOLDS)]
        if min(map(len, sets)) >= FEWEST_EXAMPLES:
            jobs += [(kind, fit, rows[:_MOST_EXAMPLES]) for rows in sets]

    def fitted(job: tuple[int, Callable[[Library], Any], np.ndarray]) -> tuple[int, Any]:
        kind, fit, rows = job
        return kind, fit(take_library(examples, rows))

    with progress("Learning to predict", len(jobs)) as work:
        done = thread_map(work.counting(fitted), jobs, threads)
    models = (tuple(model for own, model in done if own == kind) for kind in range(len(kinds)))
    return Predictor(fragment_range, *models)


def _losses_in(spectra: Fragments) -> int:
    counts = np.bincount(loss_numbers(spectra), minlength=len(LOSSES))
    lists_others = counts[USUAL_LOSSES : len(LOSSES)].sum() > _LEAST_SHARE_OF_LOSSES * counts.sum()
    return len(LOSSES) if lists_others else USUAL_LOSSES
