import numpy as np
import pytest

from maxdia_py.features.matrix import feature_names
from maxdia_py.settings.model import Settings
from tests.matching.mocks import example_library, matcher_of, queries_of, signals_of
from tests.peptidoforms.mocks import candidates_of, library_of

PLAIN, HOMOLOGUE = "AMDEFGHVSTLK", "GADEFGHVSTLK"


def features_of(candidates, query, **settings):
    row = candidates.features[candidates.query.tolist().index(query)]
    return dict(zip(feature_names(Settings(**settings), False), row, strict=True))


@pytest.mark.parametrize("score_n, count", [(7, 60), (10, 75)])
def test_the_papers_set_has_25_features_and_5_for_each_fragment(score_n, count):
    names = feature_names(Settings(feature_set="paper", score_n=score_n), second_pass=True)
    assert len(set(names)) == len(names) == count


def test_a_perfect_match_scores_one_for_each_ion():
    queries = queries_of(example_library())
    candidates = candidates_of(*matcher_of(queries, signals_of(queries, 10, 30)))
    features = features_of(candidates, 10)
    assert np.isfinite(candidates.features).all()
    assert features["score"] == pytest.approx(8)
    assert features["coelution"] > 0.99
    assert features["intensity_correlation"] > 0.99


def test_worked_overlap_and_tag_length(tmp_path):
    queries = queries_of(library_of(tmp_path, PLAIN))
    features = features_of(candidates_of(*matcher_of(queries, signals_of(queries, 0, 30))), 0)
    assert features["fragment_overlap"] == 4 + 10 - 12
    assert features["tag_length"] == 7


@pytest.mark.parametrize(
    "settings, stays",
    [
        ({"min_score": 6.9}, True),
        ({"min_score": 7.1}, False),
        ({"precursor_filter": "or"}, True),
        ({"precursor_filter": "and"}, False),
        ({"precursor_filter": "and", "min_precursor_score": 0}, True),
        ({"precursor_filter": "or", "min_fragment_overlap": 3}, False),
    ],
)
def test_the_filters_on_a_match_without_a_precursor(tmp_path, settings, stays):
    queries = queries_of(library_of(tmp_path, HOMOLOGUE))
    matcher, limits = matcher_of(queries, ([], signals_of(queries, 0, 30)[1]))
    assert (0 in candidates_of(matcher, limits, **settings).query) == stays


def test_the_cut_of_the_weakest_candidates_is_said(monkeypatch, caplog):
    queries = queries_of(example_library())
    planted = [signals_of(queries, query, 20 + query) for query in (10, 20, 30)]
    monkeypatch.setattr("maxdia_py.rescoring.candidates.MOST_CANDIDATES", 2)
    with caplog.at_level("INFO"):
        assert len(candidates_of(*matcher_of(queries, *planted)).query) == 2
    assert "only the 2" in caplog.text
