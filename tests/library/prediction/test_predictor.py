from dataclasses import replace

import numpy as np
import pytest

from maxdia_py.library import ragged
from maxdia_py.library.decoys import make_decoys
from maxdia_py.library.entries import take_library
from maxdia_py.library.fragments import fragment_mz
from maxdia_py.library.ions import ion_labels
from maxdia_py.library.prediction import prior
from maxdia_py.library.prediction.ions import possible_ions
from maxdia_py.library.prediction.predictor import (
    FOLDS,
    FRAGMENT_RANGE,
    Predictor,
    folds_of,
    train_predictor,
)
from maxdia_py.library.sequences.notation import peptides_from_strings


@pytest.fixture(scope="module")
def trained(measured):
    return train_predictor(measured, FRAGMENT_RANGE, threads=1)


def predictions(library):
    return np.concatenate([library.fragments.intensity, library.rt, library.mobility])


def test_ions_have_the_masses_of_their_annotations(measured):
    ions = possible_ions(measured.peptides, measured.charge, (300, 900))
    assert ions.mz == pytest.approx(fragment_mz(measured.peptides, ions.as_fragments(ions.mz)))
    assert 300 <= ions.mz.min() < ions.mz.max() <= 900


def test_split_sums_count_the_ion_and_the_rest():
    peptides = peptides_from_strings(["GGGGGK", "AAPAPPK"])
    ions = possible_ions(peptides, np.array([1, 1]), (0, 2000))
    labels = ion_labels(ions.as_fragments(ions.mz)).to_pylist()
    sums = zip(*ions.split_sums(peptides.residues == ord("P")), strict=True)
    of_last_peptide = dict(zip(labels, sums, strict=True))
    assert of_last_peptide["b3"] == (1, 2)
    assert of_last_peptide["y2"] == (1, 2)
    assert of_last_peptide["y5"] == (3, 0)


def test_the_prior_expects_the_y_ion_at_proline_to_be_strongest():
    ions = possible_ions(peptides_from_strings(["ALESVPGDATK"]), np.array([2]), FRAGMENT_RANGE)
    strongest = int(np.argmax(prior.log_intensity(ions)))
    assert ion_labels(ions.as_fragments(ions.mz))[strongest].as_py() == "y6"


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
            (ions.intensities_in(predicted.fragments), ions.intensities_in(measured.fragments)),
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
    together = take_library(trained.predict(measured, threads=3), rows)
    assert np.array_equal(predictions(alone), predictions(together))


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
