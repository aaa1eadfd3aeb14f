import numpy as np
import pytest

from maxdia_py.calibration.bootstrap import WORSE, Bootstrap, score_histograms
from maxdia_py.calibration.curves import Smoother
from maxdia_py.matching.matches import Matches


def a_round(anchors, true, decoy_scale):
    rng = np.random.default_rng(0)
    chance = rng.exponential(decoy_scale, 8000)
    evidence = np.r_[rng.normal(13, 3, true), chance, chance]
    is_decoy = np.arange(len(evidence)) >= true + len(chance)
    return Matches(*np.zeros((6, anchors))), score_histograms("", evidence, is_decoy)


@pytest.mark.parametrize(("true", "is_kept"), [(1800, True), (1000, False)])
def test_a_fit_is_dropped_for_lost_matches_but_not_for_a_few_more_decoys(true, is_kept):
    state = Bootstrap(None, None, "before")
    state.anchors, state.scores = a_round(1800, 1800, 1.6)
    state.match = lambda *_: a_round(int(0.9 * WORSE * 1800), true, 1.9)
    state.refine("nonlinear m/z", lambda: "after", 60)
    assert state.calibration == ("after" if is_kept else "before")
    assert len(state.warnings) == (not is_kept)


@pytest.mark.parametrize("seed", range(3))
def test_without_stiffness_a_smoother_is_weighted_least_squares(seed):
    rng = np.random.default_rng(seed)
    (x, y, weights), knots = rng.uniform(0, 10, (3, 300)), np.array([1.0, 2, 5, 6, 9])
    design = np.column_stack([np.interp(x, knots, unit) for unit in np.eye(len(knots))])
    expected = np.linalg.lstsq(design * np.sqrt(weights)[:, None], y * np.sqrt(weights))[0]
    smoother = Smoother(x, knots)
    fitted = smoother.fit(y, weights, stiffness=0.0, order=2)
    assert fitted.y == pytest.approx(expected)
    assert smoother.values(fitted) == pytest.approx(fitted(x))
