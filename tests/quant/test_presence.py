import numpy as np
import pytest

from maxdia_py.quant.presence import (
    BINS,
    Findings,
    detection_counts,
    detection_rates,
    presence,
)

LIMIT = 1e4
LADDER = np.geomspace(2e4, 2e7, 12)


def judge(intensity, pep, covered=1.0):
    """The presence of one protein in each sample, amid others that show the detection limit."""
    rng, samples = np.random.default_rng(0), intensity.shape[1]
    others = rng.lognormal(11, 2.5, (3000, 1)) * rng.lognormal(0, 0.2, (3000, samples))
    others *= rng.lognormal(0, 1.5, (300, samples)).repeat(10, axis=0)
    others[others < LIMIT] = 0
    both = np.vstack([intensity, others]).astype(np.float32)
    pep = np.vstack([np.broadcast_to(pep, intensity.shape), np.full(others.shape, 1e-3)])
    group = np.r_[np.zeros(len(intensity), int), 1 + np.arange(3000) // 10]
    coverage = np.ones_like(both)
    coverage[: len(intensity)] = covered
    findings = Findings(group, both, (-np.log(pep) * (both > 0)).astype(np.float32), coverage)
    return presence(findings, detection_rates(detection_counts(findings)))[0]


def test_a_lone_match_at_the_usual_level_is_taken_for_chance():
    intensity = np.outer(LADDER, [1, 1, 1, 0])
    intensity[2, 3] = LADDER[2]
    assert judge(intensity, [1e-3, 1e-3, 1e-3, 0.02]) == pytest.approx([1, 1, 1, 0], abs=0.01)


def test_precursors_that_a_run_could_not_have_found_are_not_missed():
    intensity = np.outer(LADDER, [1, 1, 1, 0])
    intensity[2, 3] = LADDER[2]
    assert judge(intensity, [1e-3, 1e-3, 1e-3, 0.02], intensity > 0)[3] == pytest.approx(0.98)


def test_a_protein_that_fell_1500_fold_is_kept_on_its_best_precursor():
    intensity = np.outer(LADDER, [1, 1, 1, 1 / 1500])
    intensity[intensity < LIMIT] = 0
    assert np.count_nonzero(intensity[:, 3]) == 1
    assert judge(intensity, [1e-3, 1e-3, 1e-3, 0.02])[3] > 0.9


def test_sure_matches_to_a_part_of_the_protein_are_believed():
    intensity = np.outer(LADDER, [1, 1, 1, 1])
    intensity[3:, 3] = 0
    assert judge(intensity, 1e-3)[3] > 0.99


def test_a_protein_with_one_precursor_is_as_likely_as_its_match():
    assert judge(np.array([[1e5, 1e5, 0]]), [0.01, 0.7, 1]) == pytest.approx([0.99, 0.3, 0])


def test_a_precursor_that_is_seldom_found_is_hardly_missed():
    intensity = np.outer([1e5, 1e7], np.ones(20))
    intensity[1, 1:] = 0
    assert judge(intensity, 0.1).min() > 0.85


def test_detection_rates_never_fall_with_intensity_and_stop_short_of_certainty():
    counts = np.zeros((2, 1, BINS), int)
    counts[:, 0, :4] = [[9, 4, 6, 0], [1, 6, 4, 10]]
    assert detection_rates(counts)[0, :4] == pytest.approx([0.1, 0.5, 0.5, 0.97])
