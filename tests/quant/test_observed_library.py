import numpy as np

from maxdia_py.quant.observed_library import coeluting_intensity


def peak(centre):
    return np.exp(-0.5 * ((np.arange(21) - centre) / 1.5) ** 2)


def test_ions_that_elute_together_keep_their_ratios_and_others_do_not_count():
    traces = np.array(
        [[100 * peak(10), 50 * peak(10), 20 * peak(10), 900 * peak(16), 0 * peak(10)]]
    )
    expected = np.array([[1.0, 1.0, 0.0, 1.0, 1.0]])
    [intensity] = coeluting_intensity(traces, peak(10.5)[None], expected)
    np.testing.assert_allclose(intensity / intensity[0], [1, 0.5, 0.2, 0, 0], atol=1e-6)


def test_a_match_without_signal_gives_zeros():
    nothing = coeluting_intensity(np.zeros((1, 3, 21)), peak(10)[None], np.ones((1, 3)))
    assert nothing.tolist() == [[0, 0, 0]]
