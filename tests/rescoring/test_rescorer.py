import numpy as np
import pytest

from maxdia_py.fdr.error_rates import q_values
from maxdia_py.library.hashes import scramble
from maxdia_py.rescoring.linear import Examples
from maxdia_py.rescoring.rescorer import Rescorer, confident_rows, train
from maxdia_py.rescoring.sampling import sample_run
from maxdia_py.settings.model import Settings

NAMES = ["evidence", "score", "useful", *(f"noise_{n}" for n in range(12))]
CLASSIFIERS = ["xgboost", "random_forest", "adaboost", "neural_network", "linear"]


def make_examples(present, pairs=4000, seed=0):
    """A target and a decoy for each pair. The first `present` targets stand out."""
    rng, pair = np.random.default_rng(seed), np.arange(2 * pairs) // 2
    is_decoy = np.arange(2 * pairs) % 2 == 1
    features = rng.normal(size=(2 * pairs, len(NAMES))).astype(np.float32)
    features[~is_decoy & (pair < present), :3] += np.float32([3, 2, 3])
    return Examples(features, is_decoy, pair, (scramble(pair) >> np.uint64(32)).astype(np.uint32))


def accepted_pairs(rescorer, examples):
    rows, scores, _ = rescorer.winners(examples, 1)
    is_decoy = examples.is_decoy[rows]
    return examples.pair[rows[~is_decoy & (q_values(scores, is_decoy) <= 0.01)]]


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_each_classifier_beats_its_starting_feature_and_holds_the_error_rate(classifier):
    examples = make_examples(900, pairs=2500)
    rescorer = train(examples, NAMES, Settings(classifier=classifier), 2)
    accepted = accepted_pairs(Rescorer.from_stored(*rescorer.to_stored()), examples)
    assert rescorer.kind == classifier
    assert len(accepted) > max(800, len(confident_rows(examples, examples.features[:, 0])))
    assert (accepted >= 900).mean() < 0.025


@pytest.mark.parametrize("present, kind", [(0, "evidence"), (250, "linear")])
def test_scarce_data_get_a_simpler_model_with_the_reason(present, kind):
    rescorer = train(make_examples(present), NAMES, Settings(), 1)
    assert rescorer.kind == kind
    assert "confident matches" in rescorer.reason


def test_without_learning_the_raw_score_ranks():
    examples = make_examples(900)
    rows, scores, _ = train(examples, NAMES, Settings(no_ml=True), 1).winners(examples, 1)
    np.testing.assert_array_equal(scores, examples.features[rows, NAMES.index("score")])


def test_no_match_is_scored_by_a_model_that_saw_its_label():
    examples = make_examples(900)
    before = train(examples, NAMES, Settings(), 1)
    in_fold = examples.lot % len(before.folds) == 0
    swapped = examples._replace(is_decoy=examples.is_decoy ^ (in_fold & (examples.pair >= 900)))
    after, fold = train(swapped, NAMES, Settings(), 2), examples.take(np.flatnonzero(in_fold))
    np.testing.assert_array_equal(before.winners(fold, 1)[1], after.winners(fold, 1)[1])
    assert not np.array_equal(before.winners(examples, 1)[1], after.winners(examples, 1)[1])


def test_importance_is_shared_out_among_the_features():
    importance = train(make_examples(250), NAMES, Settings(), 1).importance()
    assert sum(importance.values()) == pytest.approx(1)
    assert importance["useful"] > max(importance[name] for name in NAMES[3:])


def test_the_training_sample_is_bounded_and_keeps_pairs_whole():
    sample = sample_run(make_examples(900), 0, rows=1000, run=3)
    assert len(sample.pair) == pytest.approx(1000, rel=0.15)
    assert set(np.unique(sample.pair, return_counts=True)[1]) == {2}


def test_a_value_that_training_never_saw_carries_no_match_to_the_top():
    examples = make_examples(250)
    rescorer = train(examples, NAMES, Settings(), 1)
    examples.features[-1, :3] = 0, 0, 1000
    rows, scores, _ = rescorer.winners(examples, 1)
    assert (scores > scores[examples.pair[rows] == examples.pair[-1]]).sum() > 100
