import numpy as np
import pandas as pd
import pytest

from maxdia_py.quant.maxlfq import LfqRules, Signals, lfq_intensities
from maxdia_py.quant.profile_kernels import (
    choose_pairs,
    least_squares_levels,
    robust_mean,
    weighted_median,
)


def profile(intensity, precursor=None, variance=None, **rules):
    intensity = np.array(intensity, np.float32)
    signals = Signals(
        np.zeros(len(intensity), np.int32),
        np.arange(len(intensity)) if precursor is None else np.array(precursor),
        intensity,
        np.ones_like(intensity) if variance is None else np.array(variance, np.float32),
    )
    return lfq_intensities(signals, 1, LfqRules(**rules))[0]


def random_protein(rng, signals, samples, missing):
    truth = rng.lognormal(0, 1, samples)
    intensity = (
        rng.lognormal(10, 1, (signals, 1)) * truth * rng.lognormal(0, 0.1, (signals, samples))
    )
    return np.where(rng.random(intensity.shape) < missing, 0, intensity), truth


def test_the_profile_follows_the_median_ratio_and_keeps_the_summed_intensity():
    assert profile([[10, 20], [30, 60], [20, 160]]) == pytest.approx([100, 200])


def test_a_missing_signal_does_not_lower_its_sample():
    assert profile([[10, 10], [20, 20], [40, 0]]) == pytest.approx([50, 50])


def test_the_minimum_ratio_count_is_in_precursors_not_in_ions():
    ions = [[10, 20], [20, 40], [30, 60]]
    assert profile(ions, precursor=[0, 0, 0]).tolist() == [0, 0]
    assert profile(ions, precursor=[0, 0, 1]) == pytest.approx([60, 120])
    assert profile(ions, precursor=[0, 0, 0], min_ratio_count=1) == pytest.approx([60, 120])


def test_samples_are_related_through_a_third():
    lfq = profile([[1, 2, 0], [1, 2, 0], [0, 1, 3], [0, 1, 3]])
    assert lfq / lfq[0] == pytest.approx([1, 2, 6])


def test_samples_that_no_ratio_joins_to_the_rest_stay_missing():
    lfq = profile([[1, 2, 3, 0, 0], [1, 2, 3, 0, 0], [0, 0, 0, 9, 9], [0, 0, 0, 9, 9]])
    assert lfq == pytest.approx([2, 4, 6, 0, 0])


def test_a_protein_of_one_sample_keeps_its_intensity():
    assert profile([[0, 3], [0, 4]]) == pytest.approx([0, 7])


@pytest.mark.parametrize(("precursors", "ratio"), [(4, 2), (8, 2**0.4 * 8**0.6), (12, 12)])
def test_a_large_ratio_moves_to_the_ratio_of_sums_as_the_overlap_falls(precursors, ratio):
    lfq = profile([[2, 1]] * 2 + [[2, 0]] * (precursors - 2), stabilise=True)
    assert lfq[0] / lfq[1] == pytest.approx(ratio)


def test_precise_signals_outweigh_noisy_ones():
    intensity, variance = [[1, 2], [1, 2], [1, 9], [1, 9], [1, 9]], [[0.01] * 2] * 2 + [[1] * 2] * 3
    lfq = profile(intensity, variance=variance, weighted=True)
    assert lfq[1] / lfq[0] == pytest.approx(2)


def test_fast_lfq_is_about_as_accurate_as_all_pairs():
    intensity, truth = random_protein(np.random.default_rng(0), 12, 150, 0.3)
    errors = [np.log(profile(intensity, links=links) / truth).std() for links in (None, 3)]
    assert errors[1] < 1.25 * errors[0] < 0.06


@pytest.mark.parametrize("seed", range(10))
def test_fast_lfq_joins_the_same_samples_with_few_pairs(seed):
    intensity, _ = random_protein(np.random.default_rng(seed), 14, 60, 0.85)
    logs = np.where(intensity.T > 0, 0.0, -np.inf).copy()
    pairs, component = choose_pairs(logs, np.arange(15), 2, 1)
    assert component.tolist() == choose_pairs(logs, np.arange(15), 2, 60)[1].tolist()
    assert len(pairs) < 60


@pytest.mark.parametrize("count", [1, 2, 5, 40, 41])
def test_equal_weights_give_the_plain_median(count):
    values = np.random.default_rng(count).normal(size=count)
    assert weighted_median(values.copy(), np.ones(count), count) == pytest.approx(np.median(values))


@pytest.mark.parametrize("seed", range(10))
def test_levels_equal_a_dense_least_squares_fit(seed):
    rng = np.random.default_rng(seed)
    pairs = np.array([[*rng.choice(12, 2, replace=False), 0] for _ in range(14)])
    ratios, weights = rng.normal(size=14), rng.lognormal(0, 2, 14)
    design = np.eye(12)[pairs[:, 0]] - np.eye(12)[pairs[:, 1]]
    dense = np.linalg.lstsq(design * weights[:, None] ** 0.5, ratios * weights**0.5)[0]
    levels = least_squares_levels(pairs, ratios, weights, 12)
    assert design @ levels == pytest.approx(design @ dense, abs=1e-6)


@pytest.mark.parametrize("min_count", [1, 2])
def test_profiles_agree_with_an_independent_maxlfq(min_count):
    peer = pytest.importorskip("maxlfq")
    rng = np.random.default_rng(5)
    intensity = np.vstack([random_protein(rng, 9, 6, 0.2)[0] for _ in range(15)]).astype(np.float32)
    protein = np.repeat(np.arange(15), 9)
    signals = Signals(protein, np.arange(len(protein)), intensity, np.ones_like(intensity))
    table = pd.DataFrame(intensity.astype(float), columns=[f"Intensity {s}" for s in range(6)])
    table["Leading razor protein"] = [f"P{number:02}" for number in protein]
    table = table.assign(Sequence=[f"S{row}" for row in table.index], Modifications="", Charge=2)
    theirs = peer.maxlfq(table, delayed_normalize=False, minimum_ratio_count=min_count).lfq
    ours = lfq_intensities(signals, 15, LfqRules(min_count))
    assert ours == pytest.approx(theirs.sort_index().to_numpy(), rel=1e-4)


def test_the_robust_mean_is_more_precise_than_the_median_and_ignores_an_outlier():
    values = np.random.default_rng(0).normal(0, 0.1, (2000, 9))
    values[:, 0] = 5
    medians = np.median(values, axis=1)
    pairs = zip(values, medians, strict=True)
    means = np.array([robust_mean(own, np.full(9, 100.0), 9, median) for own, median in pairs])
    assert abs(means.mean()) < 0.005
    assert means.std() < 0.92 * medians.std()
