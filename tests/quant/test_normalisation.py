import numpy as np
import pytest

from maxdia_py.quant.normalisation import Layout, normalise, sample_pairs


def measured(loads, precursors=1500, seed=0):
    rng = np.random.default_rng(seed)
    shape = len(loads), precursors
    intensity = rng.lognormal(10, 1.5, precursors) * rng.lognormal(0, 0.08, shape)
    intensity *= np.array(loads)[:, None] * (rng.random(shape) > 0.15)
    return intensity.astype(np.float32)


def single_shots(intensity, times=None, links=None):
    runs = len(intensity)
    return normalise(intensity, Layout(np.arange(runs), np.zeros(runs, int)), times, links)


def test_factors_undo_the_loads_and_have_a_geometric_mean_of_one():
    intensity = np.outer([1, 2, 4], np.arange(1, 21)).astype(np.float32)
    assert single_shots(intensity).factors == pytest.approx([2, 1, 0.5], rel=1e-3)


def test_two_fifths_of_the_precursors_may_change_in_one_direction():
    intensity = measured([1, 1, 1, 1])
    intensity[2:, :600] *= 2
    assert single_shots(intensity).factors == pytest.approx(1, abs=0.015)


def test_each_fraction_gets_its_own_factor():
    rng = np.random.default_rng(1)
    shares = rng.dirichlet([0.3] * 3, 1500).T
    loads = rng.lognormal(0, 0.6, (4, 3))
    intensity = measured([1] * 4)[:, None] * shares * loads[..., None]
    layout = Layout(np.repeat(np.arange(4), 3), np.tile(np.arange(3), 4))
    factors = normalise(intensity.reshape(12, -1).astype(np.float32), layout, None, None).factors
    corrected = factors.reshape(4, 3) * loads
    assert corrected / corrected[0] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(("carried_over", "level"), [(15, 1e-3), (500, 0.01), (0, 1)])
def test_a_blank_is_not_scaled_up_and_does_not_move_the_others(carried_over, level):
    intensity = measured([1, 2, 0.7, level])
    intensity[3, carried_over:] = 0
    result = single_shots(intensity)
    assert result.blank.tolist() == [False, False, False, True]
    assert result.factors == pytest.approx([*single_shots(intensity[:3]).factors, 1])


def test_a_dilute_but_complete_sample_is_scaled_up():
    factors = single_shots(measured([1, 1, 0.05])).factors
    assert factors[2] / factors[0] == pytest.approx(20, rel=0.02)


def test_a_drift_along_the_gradient_is_followed():
    times = np.linspace(0, 1, 6000)
    intensity, drift = measured([1, 1, 1], 6000), np.exp(0.2 * np.sin(5 * times))
    intensity[0] *= drift
    result = single_shots(intensity, times)
    assert np.log(drift * result.at(0, times) / result.at(1, times)).std() < 0.015


def test_fast_lfq_normalises_many_samples_from_few_pairs():
    loads = np.random.default_rng(2).lognormal(0, 0.5, 60)
    intensity = measured(loads)
    pairs = sample_pairs(intensity, np.arange(60), 3)
    assert len(pairs) <= 3 * 60
    assert np.bincount(pairs.ravel()).min() >= 3
    assert np.log(single_shots(intensity, links=3).factors * loads).std() < 0.01


@pytest.mark.parametrize("intensity", [np.ones((1, 900)), np.zeros((3, 0)), np.eye(3).repeat(9, 1)])
def test_runs_with_nothing_to_compare_keep_their_scale(intensity):
    result = single_shots(intensity.astype(np.float32), np.arange(intensity.shape[1]))
    assert result.factors.tolist() == [1] * len(intensity)
    assert not result.log_drift.any()


def test_noisy_precursors_that_doubled_do_not_drag_the_unchanged_ones():
    intensity = measured([1, 1], 6000) * np.random.default_rng(3).lognormal(0, 0.08, (2, 6000))
    intensity[1, :1700] *= 2
    intensity[1, -800:] /= 4
    factors = single_shots(intensity.astype(np.float32)).factors
    assert factors[1] / factors[0] == pytest.approx(1, abs=0.015)


def test_the_unchanged_precursors_need_only_be_the_largest_kind():
    intensity = measured([1, 1], 3000)
    intensity[1, :1000] *= 2
    intensity[1, -650:] /= 4
    assert single_shots(intensity).factors == pytest.approx(1, abs=0.015)


def test_samples_that_differ_widely_get_no_invented_drift():
    rng = np.random.default_rng(4)
    intensity = measured([1] * 4, 6000) * rng.lognormal(0, 0.5, (4, 6000)).astype(np.float32)
    assert np.abs(single_shots(intensity, rng.random(6000)).log_drift).max() < 0.03
