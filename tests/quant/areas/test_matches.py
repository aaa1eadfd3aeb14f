"""Areas of whole runs of made-up peaks, against the integral of their true profile."""

import numpy as np
import pytest

from maxdia_py.peaks.elution import elution_profile
from maxdia_py.quant.areas.dropouts import find_dropouts
from maxdia_py.quant.areas.integration import PeakModel
from maxdia_py.quant.areas.integration_kernels import NO_SCAN_SECONDS, IonTraces
from maxdia_py.quant.areas.matches import integrate_matches

SIGMA, CYCLE = 3.0, 2.0
SPECTRUM = np.r_[np.geomspace(1, 0.1, 8), 2, 1.5, 0.5]
LEVEL = np.r_[np.ones(8, int), 0, 0, 0]
APART = 500.0 * np.arange(1, 13) + np.linspace(0, CYCLE, 12)


def usual(seconds):
    return elution_profile(seconds / SIGMA)


def measure(profile, height, apexes=APART, matched=None, spray=np.ones_like, end=np.inf):
    """The log2 error of each match's top fragment, and all that was integrated."""
    rng, matched = np.random.default_rng(0), apexes if matched is None else matched

    def trace(rows, half_width):
        reach = round(half_width / CYCLE)
        times = CYCLE * (np.rint(matched[rows, None] / CYCLE) + np.arange(-reach, reach + 1))
        signal = height * profile(times - apexes[rows, None]) * spray(times) * (times < end)
        counted = rng.poisson(6 * SPECTRUM[:, None] * signal[:, None]) / 6
        offsets = np.where(times < end, times - matched[rows, None], NO_SCAN_SECONDS)
        seconds = np.stack([offsets, offsets], axis=1, dtype=np.float32)
        intensity = np.where(counted >= 1, counted, 0).astype(np.float32)
        return IonTraces(seconds, np.ones_like(seconds), intensity, LEVEL)

    order, model = np.arange(len(apexes))[::-1], PeakModel.constant(SIGMA)
    whole = integrate_matches(trace, matched, order, model, "sum", 1)
    fine = np.arange(-200, 200, 0.05)
    return np.log2(whole.intensity[:, 0] / (height * np.trapezoid(profile(fine), fine))), whole


SHAPES = {
    "narrow": lambda t: usual(t / 0.7),
    "twice as wide": lambda t: usual(t / 2),
    "three times as wide": lambda t: usual(t / 3),
    "five times as wide": lambda t: usual(t / 5),
    "fronting": lambda t: np.exp(-0.5 * (t / np.where(t < 0, 12, 3)) ** 2),
    "shark fin": lambda t: np.interp(t, [-25, 0, 4], [0, 1, 0]),
    "clipped": lambda t: np.minimum(4 * usual(t / 1.7), 1),
}


@pytest.mark.parametrize("height", [100, 1e4, 1e6])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_area_of_an_abundant_peak_is_right_whatever_its_shape(shape, height):
    assert np.abs(measure(SHAPES[shape], height)[0]).max() < 0.2


@pytest.mark.parametrize(("height", "most_lost"), [(100, 0.4), (1e4, 0.15)])
def test_most_of_a_long_exponential_tail_is_followed(height, most_lost):
    errors, _ = measure(lambda t: np.where(t < 0, usual(t), np.exp(-np.abs(t) / 7)), height)
    assert errors.min() > -most_lost and errors.max() < 0.05


@pytest.mark.parametrize("off_apex", [-7, 7])
def test_a_wide_peak_may_have_been_matched_off_its_apex(off_apex):
    errors, _ = measure(SHAPES["three times as wide"], 1e3, matched=APART + off_apex)
    assert np.abs(errors).max() < 0.1


def test_a_resolved_isomer_with_the_same_fragments_is_left_out():
    errors, _ = measure(lambda t: usual(t) + usual(t - 17), 1e3)
    assert errors == pytest.approx(-1, abs=0.1)


def test_peaks_that_a_dropout_cuts_are_made_whole():
    apexes = np.linspace(70, 130, 600)
    # A match lies on the highest scan that is left.
    matched = np.where(np.abs(apexes - 101) < 3, np.where(apexes < 101, 98, 104), apexes)
    errors, _ = measure(
        usual, 300, apexes, matched, lambda t: np.where(np.abs(t - 101) < 2, 0.05, 1)
    )
    assert np.quantile(np.abs(errors[np.abs(apexes - 101) < 6]), 0.9) < 0.15


def test_a_peak_at_the_end_of_the_run_is_completed_and_weighs_less():
    apexes = np.array([50.0, 97, 100, 103])
    errors, whole = measure(usual, 1e3, apexes, np.minimum(apexes, 100), end=101)
    assert np.abs(errors[:3]).max() < 0.25
    assert np.diff(whole.shared_variance[:, 0]).min() > 0
    assert whole.shared_variance[-1, 0] > 0.5


@pytest.mark.parametrize("seed", range(3))
def test_a_dropout_is_found_to_the_scan_and_single_low_points_are_none(seed):
    rng = np.random.default_rng(seed)
    seconds = rng.integers(0, 1000, 8000) / 10
    yields = rng.lognormal(0, 0.3, 8000) * (rng.random(8000) > 0.05)
    assert not len(find_dropouts(seconds, yields).start)
    found = find_dropouts(seconds, yields * np.where((seconds > 40) & (seconds < 44), 0.1, 1))
    assert np.ravel(found) == pytest.approx([40, 44], abs=0.2)
    assert found.touch(np.array([30, 39, 41, 45]), np.array([39, 41, 42, 50])).tolist() == [
        0,
        1,
        1,
        0,
    ]
