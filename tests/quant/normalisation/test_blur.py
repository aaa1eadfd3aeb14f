import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from maxdia_py.quant.normalisation.blur import blur


@pytest.mark.parametrize(("count", "sigma"), [(12, 1.0), (12, 8.0), (301, 4.0), (512, 256.0)])
def test_it_agrees_with_scipy_even_if_the_bell_is_wider_than_the_curve(count, sigma):
    values = np.random.default_rng(count).normal(size=count)
    assert blur(values, sigma) == pytest.approx(gaussian_filter1d(values, sigma), abs=1e-12)
