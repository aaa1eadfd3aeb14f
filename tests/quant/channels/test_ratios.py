import numpy as np
import pytest

from maxdia_py.quant.channels.ratios import group_ratios


def test_an_outlier_has_no_say_and_a_group_without_ratios_has_none():
    group, logs = np.array([2, 0, 0, 0, 0]), np.array([1.0, 0.52, 0.48, 0.5, 3.0])
    ratio, count = group_ratios(group, logs, np.full(5, 0.01), 3)
    assert np.log(ratio) == pytest.approx([0.5, np.nan, 1.0], abs=0.001, nan_ok=True)
    assert count.tolist() == [4, 0, 1]


def test_no_ratios_at_all():
    ratio, count = group_ratios(np.zeros(0, int), np.zeros(0), np.zeros(0), 2)
    assert np.isnan(ratio).all() and not count.any()


def test_swapped_channels_give_the_inverse_in_any_order():
    rng = np.random.default_rng(0)
    group, logs = rng.integers(0, 50, 300), rng.standard_t(2, 300) / 5
    variance, order = rng.uniform(0.003, 0.1, 300), rng.permutation(300)
    forward = group_ratios(group, logs, variance, 50)[0]
    backward = group_ratios(group[order], -logs[order], variance[order], 50)[0]
    assert forward == pytest.approx(1 / backward, nan_ok=True)
