import numpy as np
import pytest

from maxdia_py.quick_math import quick_exp, quick_log, stable_order


@pytest.mark.parametrize("seed", range(3))
def test_both_agree_with_numpy_to_the_precision_of_a_float32(seed):
    powers = np.random.default_rng(seed).uniform(-60, 60, 2000).astype(np.float32)
    values = np.exp(powers)
    np.testing.assert_allclose([*map(quick_exp, powers)], np.exp(powers.astype(float)), rtol=4e-7)
    logs = np.log(values.astype(float))
    np.testing.assert_allclose([*map(quick_log, values)], logs, rtol=2e-7, atol=2e-7)


def test_extremes_stay_finite():
    assert quick_exp(np.float32(0)) == 1 and quick_log(np.float32(1)) == 0
    assert quick_exp(np.float32(-np.inf)) == pytest.approx(np.exp(-60.0), rel=1e-6)
    assert quick_exp(np.float32(1e9)) == pytest.approx(np.exp(60.0), rel=1e-6)
    assert quick_log(np.float32(0)) == pytest.approx(-88, abs=0.1)


@pytest.mark.parametrize("odd", [[], [0.0, -0.0, np.inf, -np.inf, 1e-45, 0.0], [np.nan, -np.nan]])
def test_the_order_is_that_of_a_stable_sort(odd):
    rng = np.random.default_rng(0)
    values = rng.permutation(np.r_[rng.normal(0, 3, 500).round(1), odd]).astype(np.float32)
    assert stable_order(values).tolist() == np.argsort(values, kind="stable").tolist()
    assert stable_order(values[:0]).tolist() == []
