import numpy as np
import pytest

from maxdia_py.quant import integration_kernels as kernels
from maxdia_py.quant.integration import PeakModel, integrate, learn_peak_model
from maxdia_py.quant.integration_kernels import TAILING, IonTraces

SIGMA = 3.0
SECONDS = np.arange(-10.0, 11, 2)
HEIGHTS = np.array([400.0, 200, 100, 50])


def peak(apex=0.0, sigma=SIGMA):
    offset = SECONDS - apex
    return np.exp(-0.5 * (offset / np.where(offset > 0, sigma * TAILING, sigma / TAILING)) ** 2)


def traces_of(intensity):
    """(match, ion, column), recorded above a floor of 1."""
    shape = len(intensity), 2, len(SECONDS)
    return IonTraces(
        np.broadcast_to(SECONDS, shape).astype(np.float32, order="C"),
        np.ones(shape, np.float32),
        np.where(intensity >= 1, intensity, 0).astype(np.float32),
        np.ones(intensity.shape[1], np.int64),
    )


def integrated(ions, method="sum"):
    result = integrate(traces_of(ions[None]), np.zeros(1), PeakModel.constant(SIGMA), method)
    return result.intensity[0], result.variance[0]


@pytest.mark.parametrize(("apex", "sigma"), [(0, 3), (1.2, 3), (-0.8, 2.4), (0.5, 3.8)])
def test_the_sum_is_the_area_wherever_the_apex_and_whatever_the_width(apex, sigma):
    ions = np.outer(HEIGHTS, peak(apex, sigma))
    assert integrated(ions)[0] == pytest.approx(np.trapezoid(ions, SECONDS), rel=0.03)


def test_the_apex_lies_between_the_scans_and_the_scan_is_as_recorded():
    ions = np.outer(HEIGHTS, peak(0.8))
    assert integrated(ions, "apex")[0] == pytest.approx(HEIGHTS, rel=0.01)
    assert integrated(ions, "scan")[0] == pytest.approx(ions[:, 5])


def test_a_neighbour_on_the_flank_is_left_out_and_costs_the_ion_its_weight():
    ions = np.outer(HEIGHTS, peak())
    clean, clean_variance = integrated(ions)
    ions[1] += 1000 * peak(9, 2)
    intensity, variance = integrated(ions)
    assert ions[1].sum() > 3 * 200 * peak().sum()
    assert intensity == pytest.approx(clean, rel=0.1)
    assert variance[1] > 20 * clean_variance[1]
    assert variance[0] < 1.5 * clean_variance[0]


def test_what_hides_below_the_floor_is_added():
    intensity, _ = integrated(np.outer([400, 1.6], peak()))
    assert intensity[1] / intensity[0] == pytest.approx(1.6 / 400, rel=0.1)


def test_an_ion_seen_only_far_from_the_apex_is_missing():
    ions = np.outer([400.0, 0], peak())
    ions[1, 0] = 50
    assert integrated(ions)[0][1] == 0


def test_peak_widths_along_the_gradient_and_the_noise_are_learnt():
    rng, seconds = np.random.default_rng(0), np.linspace(0, 1000, 600)
    shapes = np.array([peak(0, 2 + time / 500) for time in seconds])
    intensity = rng.poisson(3 * shapes[:, None] * rng.uniform(3, 40, (600, 6, 1))) / 3
    model = learn_peak_model(traces_of(intensity), seconds, PeakModel.constant(SIGMA))
    assert model.sigma == pytest.approx(2 + model.seconds / 500, rel=0.07)
    assert 3 / 2 < model.floor_counts < 3 * 2


@pytest.mark.parametrize("seed", range(5))
def test_the_profile_and_its_slopes_equal_numerical_ones(seed):
    rng, work = np.random.default_rng(seed), np.zeros((2, 6, len(SECONDS)))
    apex, sigma = rng.uniform(-0.5, 0.5), rng.uniform(3.2, 4)
    kernels._draw_profile(np.tile(SECONDS, (2, 1)).astype(np.float32), apex, sigma, work)
    shape, step = peak(apex, sigma), 1e-6
    assert work[1, 0] == pytest.approx(shape)
    assert work[1, 2] == pytest.approx((peak(apex + step, sigma) - shape) / step, abs=1e-5)
    assert work[1, 3] == pytest.approx((peak(apex, sigma * (1 + step)) - shape) / step, abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_a_shape_step_equals_weighted_least_squares_with_a_free_height(seed):
    rows = np.random.default_rng(seed).uniform(0.1, 1, (6, 9))
    pull, firmness = kernels._shape_terms(rows, rows[2], 7.0)
    root = np.sqrt(rows[5])
    design = np.c_[rows[0], 7.0 * rows[2]] * root[:, None]
    assert pull / firmness == pytest.approx(np.linalg.lstsq(design, rows[4] * root)[0][1])


@pytest.mark.parametrize("seed", range(5))
def test_the_starting_height_is_a_weighted_harmonic_mean(seed):
    intensity = np.random.default_rng(seed).uniform(1, 99, len(SECONDS)).astype(np.float32)
    height = kernels._starting_height(intensity, np.ones_like(intensity), peak())
    assert height == pytest.approx(1 / np.average(peak() / intensity, weights=peak() ** 2))
