import numpy as np
import pytest

from maxdia_py.peaks.elution import draw_elution, elution_area, elution_profile

SECONDS = np.arange(-60, 60, 0.05) + 0.013


def drawn(shape):
    profile, slopes = np.zeros(len(SECONDS)), np.zeros((4, len(SECONDS)))
    draw_elution(SECONDS, shape, profile, slopes)
    return profile, slopes


def test_without_tailing_the_profile_is_a_gaussian_in_the_precision_given():
    sigmas = np.linspace(-5, 5, 41, dtype=np.float32)
    assert elution_profile(sigmas, 1.0) == pytest.approx(np.exp(-0.5 * sigmas**2), rel=1e-4)
    assert elution_profile(sigmas).dtype == np.float32


@pytest.mark.parametrize("seed", range(5))
def test_the_kernel_the_array_function_and_the_area_are_one_model(seed):
    apex, sigma, tailing, flatness = np.random.default_rng(seed).uniform(
        [-2, 2, 0.5, 1.5], [2, 4, 2, 6]
    )
    shape = np.r_[apex, np.log([sigma, tailing, flatness])]
    profile, slopes = drawn(shape)
    whole = elution_profile((SECONDS - apex) / sigma, tailing, flatness)
    assert profile == pytest.approx(whole, abs=1e-3)
    assert elution_area(sigma, tailing, flatness) == pytest.approx(
        np.trapezoid(whole, SECONDS), 1e-4
    )
    for place, step in enumerate(1e-3 * np.eye(4)):
        rise = drawn(shape + step)[0] - drawn(shape - step)[0]
        assert slopes[place, whole > 2e-3] == pytest.approx(rise[whole > 2e-3] / 2e-3, abs=1e-3)
