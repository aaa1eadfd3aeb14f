import numpy as np
import pytest

from maxdia_py.quant.precursors import Ions, choose_ions, combine_ions

PATTERN = np.array([50.0, 30, 20, 10, 60, 30, 0])  # four fragments and three isotopes
LEVELS = np.array([1.0, 2, 4, 0.5])


def ions_of(intensity, variance=0.01):
    intensity = intensity[None].astype(np.float32)
    return Ions(intensity, np.broadcast_to(np.float32(variance), intensity.shape), intensity > 0)


def combined(intensity, top_n=4, fragments=True, ms1=True):
    ions = ions_of(intensity)
    return combine_ions(ions, choose_ions(ions, top_n, fragments, ms1))


@pytest.mark.parametrize(
    ("choice", "total"), [({}, 200), ({"ms1": False}, 110), ({"fragments": False}, 90)]
)
def test_the_intensity_is_the_sum_of_the_chosen_ions(choice, total):
    result = combined(np.outer(PATTERN, LEVELS), **choice)
    assert result.intensity[0] == pytest.approx(total * LEVELS, rel=1e-4)


def test_the_fragments_are_chosen_by_their_precision_over_all_runs():
    intensity = np.outer(PATTERN, LEVELS)
    intensity[1, 1:] = 0
    variance = np.array([0.5, 0.01, 0.02, 0.03, 0.1, 0.1, 0.1], np.float32)[:, None]
    chosen = choose_ions(ions_of(intensity, variance), 2, True, True)
    assert chosen[0].tolist() == [False, False, True, True, True, True, False]


def test_missing_ions_do_not_lower_a_run():
    intensity = np.outer(PATTERN, LEVELS)
    intensity[[0, 4, 5], 1] = 0
    result = combined(intensity)
    assert result.intensity[0] == pytest.approx(200 * LEVELS, rel=1e-3)
    assert result.variance[0].argmax() == 1


def test_an_ion_that_is_five_times_too_high_in_one_run_hardly_counts():
    intensity = np.outer(PATTERN, LEVELS)
    intensity[0, 2] *= 5
    result = combined(intensity).intensity[0]
    assert result / result[0] == pytest.approx(LEVELS, rel=0.02)


def test_a_run_without_an_ms1_peak_gets_an_intensity_but_no_weight():
    intensity = np.outer(PATTERN, LEVELS)
    intensity[4:, 3] = 0
    result = combined(intensity, fragments=False)
    assert result.intensity[0] == pytest.approx(90 * LEVELS, rel=0.01)
    assert np.isinf(result.variance[0]).tolist() == [False, False, False, True]


def test_a_precursor_that_never_has_an_ms1_peak_gets_the_sum_of_its_fragments():
    intensity = np.outer(PATTERN * (np.arange(7) < 4), [1, 0, 2])
    assert combined(intensity, fragments=False).intensity[0] == pytest.approx([110, 0, 220])
