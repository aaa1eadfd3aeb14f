import numpy as np
import pytest

from maxdia_py.fdr.error_rates import LEAST_MODELLED_Q_VALUE, q_values
from maxdia_py.fdr.small_samples import false_by_decoy_tail, false_by_posteriors

CHANCE = {
    "normal": lambda rng, count: rng.normal(0, 1.5, count),
    "exponential": lambda rng, count: rng.exponential(1, count) - 1,
}


def modelled_q_values(scores, is_decoy):
    return q_values(scores, is_decoy, false_by_decoy_tail(scores, is_decoy))


def draw(rng, true, chance, count=200):
    scores = np.r_[rng.normal(9, 3, true), CHANCE[chance](rng, count)]
    return scores, np.r_[np.zeros(true, bool), rng.random(count) < 0.5]


def test_worked_tail():
    """The upper two of four decoys exceed the next by 1 + 3, which caution makes 8."""
    scores = np.array([-5.0, 0, 1, 3, 2, 11, 27])
    expected = false_by_decoy_tail(scores, np.arange(7) < 4)
    assert expected == pytest.approx([1, 1, 1, 1, 1, 1 / 4, 1 / 16])


@pytest.mark.parametrize("decoys", [[], [1.0], [1.0, 1.0, 1.0]])
def test_without_a_measurable_tail_decoys_are_only_counted(decoys):
    scores = np.r_[np.arange(50.0, 90), decoys]
    is_decoy = scores < 50
    assert np.array_equal(modelled_q_values(scores, is_decoy), q_values(scores, is_decoy))


def test_worked_sum_of_posteriors():
    scores, errors = np.array([5.0, 4, 4, 3, 2]), np.array([0.1, 0.2, 0.2, 0.4, 0.9])
    expected = false_by_posteriors(scores, np.arange(5) == 3, errors)
    assert expected == pytest.approx([0.1, 0.5, 0.5, 0.5, 1])


@pytest.mark.parametrize("true", [30, 3000])
def test_the_model_acts_only_above_the_best_decoy_and_claims_no_tiny_rate(true):
    scores, is_decoy = draw(np.random.default_rng(0), true, "exponential")
    counted, modelled = q_values(scores, is_decoy), modelled_q_values(scores, is_decoy)
    changed = modelled != counted
    assert changed.any() == (true == 30)
    assert (scores[changed] > scores[is_decoy].max()).all()
    assert (modelled[changed] >= LEAST_MODELLED_Q_VALUE).all()


@pytest.mark.parametrize("chance", CHANCE)
@pytest.mark.parametrize("true, least_found", [(0, 0), (15, 0.35), (43, 0.65), (90, 0.8)])
def test_small_samples_are_found_within_the_claimed_false_share(chance, true, least_found):
    rng, shares, found = np.random.default_rng(true), [], 0
    for _ in range(2000):
        scores, is_decoy = draw(rng, true, chance)
        accepted = (modelled_q_values(scores, is_decoy) <= 0.01) & ~is_decoy
        shares.append(accepted[true:].sum() / max(accepted.sum(), 1))
        found += accepted[:true].sum()
    assert np.mean(shares) <= 0.01
    assert found >= least_found * true * len(shares)
