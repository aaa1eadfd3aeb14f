from dataclasses import replace

import numpy as np
import pytest

from maxdia_py.library import ragged
from maxdia_py.library.decoys import make_decoys
from maxdia_py.library.entries import take_library
from maxdia_py.library.ions import ion_labels
from maxdia_py.library.peptides import precursor_mz
from maxdia_py.library.prediction import prior
from maxdia_py.library.prediction.ions import KINDS, LOSSES, possible_ions
from maxdia_py.library.prediction.predictor import (
    FOLDS,
    FRAGMENT_RANGE,
    Predictor,
    folds_of,
    train_predictor,
)
from maxdia_py.library.read import read_library
from maxdia_py.library.sequences.notation import peptides_from_strings
from maxdia_py.settings.model import Settings


def predictions(library):
    return np.concatenate([library.fragments.intensity, library.rt, library.mobility])


def by_prior(sequence, charge):
    ions = possible_ions(peptides_from_strings([sequence]), np.array([charge]), FRAGMENT_RANGE)
    return ion_labels(ions.strongest(prior.log_intensity(ions), 8)).to_pylist()


def test_the_prior_expects_the_y_ion_at_proline_to_be_strongest():
    assert by_prior("ALESVPGDATK", 2)[0] == "y6"


def test_the_prior_expects_long_b_ions_only_without_a_basic_c_terminus():
    assert not {"b6", "b7", "b8"} & set(by_prior("SLDEAVTLK", 2))
    assert {"b6", "b7", "b8"} <= set(by_prior("KLDEAVTLV", 1))


def test_the_prior_lets_oxidation_elute_earlier():
    plain, oxidised = prior.retention(peptides_from_strings(["ALMSVK", "ALM(UniMod:35)SVK"]))
    assert oxidised < plain


def test_forms_and_rearrangements_of_a_peptide_share_its_fold():
    forms = ["PEMTIDEK", "PEM(UniMod:35)TIDEK", "PEMTLDEK", "PEDITMEK"]
    assert len(set(folds_of(peptides_from_strings(forms)))) == 1


def test_folds_are_about_equal(measured):
    assert np.bincount(folds_of(measured.peptides)).min() > 0.7 * len(measured) / FOLDS


def test_training_improves_on_the_prior(measured, trained):
    ions = possible_ions(measured.peptides, measured.charge, FRAGMENT_RANGE)

    def unexplained(predictor):
        predicted = predictor.predict(measured, 1)
        pairs = [
            [ions.intensities_in(side.fragments)[ions.mz > 0] for side in (predicted, measured)],
            (predicted.rt, measured.rt),
            (predicted.mobility, measured.mobility),
        ]
        return np.array([1 - np.corrcoef(*pair)[0, 1] ** 2 for pair in pairs])

    assert all(unexplained(trained) < 0.8 * unexplained(Predictor(FRAGMENT_RANGE)))


def test_a_peptide_s_own_measurements_do_not_reach_its_prediction(measured, trained):
    in_fold = folds_of(measured.peptides) == 0
    intensity = measured.fragments.intensity
    is_spoilt = in_fold[ragged.row_of_items(measured.fragments.offsets)]
    spoilt = replace(
        measured,
        fragments=replace(measured.fragments, intensity=np.where(is_spoilt, 1, intensity)),
        rt=measured.rt + 5 * in_fold,
        mobility=measured.mobility + 0.1 * in_fold,
    )
    retrained = train_predictor(spoilt, FRAGMENT_RANGE, threads=2)

    def is_unchanged(rows):
        entries = take_library(measured, rows)
        return np.array_equal(*(predictions(p.predict(entries, 1)) for p in (trained, retrained)))

    assert is_unchanged(in_fold)
    assert not is_unchanged(~in_fold)


def test_a_prediction_depends_on_neither_threads_nor_company(measured, trained):
    rows = slice(5, None, 7)
    alone = trained.predict(take_library(measured, rows), threads=1)
    together = trained.predict(measured, threads=3)
    assert predictions(alone) == pytest.approx(predictions(take_library(together, rows)), rel=1e-4)
    assert np.array_equal(predictions(together), predictions(trained.predict(measured, threads=1)))


def test_a_decoy_gets_the_spectrum_that_it_would_get_as_a_target(measured, trained):
    decoys, targets = make_decoys(measured), trained.predict(measured, 1)
    predicted, as_targets = trained.predict_decoys(decoys, targets, 1), trained.predict(decoys, 1)
    assert np.array_equal(predicted.fragments.mz, as_targets.fragments.mz)
    assert np.array_equal(predicted.fragments.intensity, as_targets.fragments.intensity)
    assert np.array_equal(predicted.rt, targets.rt)


def test_false_examples_hardly_move_the_retention_model(measured, trained):
    rng = np.random.default_rng(0)
    wrong = np.where(rng.random(len(measured)) < 0.05, rng.uniform(0, 500, len(measured)), 0)
    times_alone = replace(measured, rt=measured.rt + wrong, mobility=measured.mobility * np.nan)
    misled = train_predictor(times_alone, FRAGMENT_RANGE, 1)
    errors = [np.std(p.predict(measured, 1).rt - measured.rt) for p in (trained, misled)]
    assert errors[1] < 1.2 * errors[0]


def test_too_few_examples_leave_the_prior(measured):
    few = take_library(measured, slice(0, 30))
    assert train_predictor(few, FRAGMENT_RANGE, 1) == Predictor(FRAGMENT_RANGE)


def test_the_charges_of_a_peptide_get_one_retention_time(measured, trained):
    charge = measured.charge + np.int8(1)
    other = replace(measured, charge=charge, mz=precursor_mz(measured.peptides, charge))
    assert trained.predict(other, 1).rt == pytest.approx(trained.predict(measured, 1).rt, abs=1e-3)


def test_losses_are_learnt_from_a_real_phosphopeptide_library(shared_data):
    path = shared_data / "libraries" / "spectronaut-phospho" / "SNLib-ForTraining.xls"
    real, _ = read_library([path], Settings())
    ions = possible_ions(real.peptides, real.charge, FRAGMENT_RANGE, len(LOSSES))
    predictors = Predictor(FRAGMENT_RANGE), train_predictor(real, FRAGMENT_RANGE, 1)
    seen, before, after = (
        ions.intensities_in(side.fragments)
        for side in (real, *(predictor.predict(real, 1) for predictor in predictors))
    )
    for columns in (slice(None, KINDS), slice(KINDS, 2 * KINDS), slice(KINDS, None)):
        old, new = (
            np.corrcoef(seen[:, columns].ravel(), side[:, columns].ravel())[0, 1]
            for side in (before, after)
        )
        assert new > old + 0.03
