import numpy as np
import pytest

from maxdia_py.fdr.entrapment import estimate
from maxdia_py.fdr.error_rates import best_of_groups, compete, posterior_errors, q_values


def decoys_of(text):
    return np.array([letter == "D" for letter in text])


def test_worked_q_values():
    found = q_values(np.arange(9.0)[::-1], decoys_of("TTTTDTTDD"))
    assert found == pytest.approx([1 / 4] * 4 + [2 / 6] * 3 + [3 / 6, 4 / 6])


def test_equal_scores_are_accepted_together():
    found = q_values(np.array([5.0, 4, 3, 3, 3]), decoys_of("TTTTD"))
    assert found == pytest.approx([1 / 2] * 5)


@pytest.mark.parametrize("seed", range(5))
def test_q_values_agree_with_their_definition(seed):
    rng = np.random.default_rng(seed)
    scores = rng.integers(0, 40, 200).astype(float)
    is_decoy = rng.random(200) > scores / 35

    def rate(cut):
        return (is_decoy[scores >= cut].sum() + 1) / max((~is_decoy[scores >= cut]).sum(), 1)

    expected = [min(1, *map(rate, scores[scores <= score])) for score in scores]
    assert q_values(scores, is_decoy) == pytest.approx(expected)


def test_posterior_errors_add_up_to_the_false_matches():
    rng = np.random.default_rng(0)
    scores = np.r_[rng.normal(3, 1, 20_000), rng.normal(0, 1, 40_000)]
    is_false, is_decoy = np.arange(60_000) >= 20_000, np.arange(60_000) >= 40_000
    errors, accepted = posterior_errors(scores, is_decoy), ~is_decoy & (scores > 1.5)
    assert errors[accepted].sum() == pytest.approx(is_false[accepted].sum(), rel=0.1)
    assert (np.diff(errors[np.argsort(scores)]) <= 0).all()


def test_the_best_row_of_a_pair_wins_and_a_tie_goes_to_the_decoy():
    winners = compete(np.array([2.0, 2, 1, 3]), np.array([0, 0, 1, 1]), decoys_of("DTDT"))
    assert winners.tolist() == [0, 3]


def test_worked_entrapment_estimates():
    """Pair 1 has its entrapment behind, pair 2 ahead, and pair 5 alone."""
    pair, score = np.array([1, 2, 3, 4, 1, 2, 5]), np.array([9.0, 5, 5, 5, 4, 8, 3])
    found = estimate(np.arange(7) >= 4, pair, score)
    assert found == pytest.approx((4, 3, 3 / 7, 6 / 7, (3 + 1 + 2) / 7))


@pytest.mark.parametrize("seed", range(5))
def test_the_best_of_groups_agrees_with_sorting_all_rows(seed):
    scores, groups, tiebreak = np.random.default_rng(seed).integers(0, [[4], [30], [2]], (3, 100))
    last = {groups[row]: row for row in np.lexsort((tiebreak, scores, groups))}
    assert best_of_groups(scores, groups, tiebreak).tolist() == list(last.values())
