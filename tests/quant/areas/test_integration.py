import numpy as np
import pytest

from maxdia_py.peaks.elution import elution_profile
from maxdia_py.quant.areas import integration_kernels, shape_kernels
from maxdia_py.quant.areas.integration import PeakModel, fit_peaks, integrate, learn_peak_model
from maxdia_py.quant.areas.integration_kernels import IonTraces

SIGMA = 3.0
SECONDS = np.arange(-10.0, 11, 2)
HEIGHTS = np.array([400.0, 200, 100, 50])


def peak(apex=0.0, sigma=SIGMA):
    return elution_profile((SECONDS - apex) / sigma)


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
    traces, model = traces_of(ions[None]), PeakModel.constant(SIGMA)
    result = integrate(traces, fit_peaks(traces, np.zeros(1), model), model, method)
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


def test_flicker_that_all_ions_share_is_learnt_and_is_no_misfit():
    rng, seconds = np.random.default_rng(0), np.linspace(0, 1000, 300)
    steady = np.broadcast_to(np.outer(np.geomspace(400, 40, 8), peak()), (300, 8, len(SECONDS)))
    traces = traces_of(rng.poisson(6 * steady * rng.lognormal(0, 0.15, (300, 1, 11))) / 6)
    model = learn_peak_model(traces, seconds, PeakModel.constant(SIGMA))
    assert model.flicker == pytest.approx(0.15, rel=0.3)
    assert np.median(fit_peaks(traces, seconds, model._replace(floor_counts=6)).misfit) < 1.2


def test_a_hole_in_a_strong_trace_does_not_pull_it_down():
    ions = np.outer(1e4 * HEIGHTS, peak())
    whole = integrated(ions)[0]
    ions[0, 6] = 0
    assert integrated(ions)[0] == pytest.approx(whole, rel=0.03)


@pytest.mark.parametrize("seed", range(5))
def test_the_solver_equals_numpys(seed):
    rng = np.random.default_rng(seed)
    design, right = rng.normal(size=(9, 6)), rng.normal(size=6)
    system = np.c_[np.triu(design.T @ design), right]
    shape_kernels._solve(system)
    assert system[:, -1] == pytest.approx(np.linalg.solve(design.T @ design, right))


@pytest.mark.parametrize("seed", range(5))
def test_the_starting_height_is_a_weighted_lower_quartile(seed):
    intensity = np.random.default_rng(seed).uniform(1, 99, len(SECONDS)).astype(np.float32)
    height = integration_kernels._starting_height(intensity, np.ones_like(intensity), peak())
    quartile = np.quantile(intensity / peak(), 0.25, weights=peak() ** 2, method="inverted_cdf")
    assert height == pytest.approx(quartile)
