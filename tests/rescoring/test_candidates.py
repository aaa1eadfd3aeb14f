import numpy as np
import pytest
from pyteomics import mass

from maxdia_py.features.matrix import feature_names
from maxdia_py.library.read import read_library
from maxdia_py.library.sequences.spelling import unimod_sequences
from maxdia_py.matching.constraints import Expected
from maxdia_py.rescoring.candidates import find_candidates
from maxdia_py.runs.model import Window
from maxdia_py.settings.model import Settings
from tests.matching.mocks import example_library, matcher_of, queries_of, signals_of

PLAIN, OXIDISED, HOMOLOGUE = "AMDEFGHVSTLK", "AM(UniMod:35)DEFGHVSTLK", "GADEFGHVSTLK"
SHARED_IONS = [("y", number) for number in range(4, 11)]


def library_of(folder, *sequences):
    rows = ["ModifiedPeptide\tPrecursorCharge\tFragmentType\tFragmentSeriesNumber\tFragmentCharge"]
    rows[0] += "\tProductMz\tLibraryIntensity\tiRT"
    for sequence in sequences:
        for series, number in [*SHARED_IONS, ("b", 2), ("b", 3), ("b", 4)]:
            mz = ion_mz(sequence, series, number)
            rows.append(f"{sequence}\t2\t{series}\t{number}\t1\t{mz}\t{10 + number}\t5")
    (folder / "library.tsv").write_text("\n".join(rows) + "\n")
    return read_library([folder / "library.tsv"], Settings())[0]


def ion_mz(sequence, series, number):
    plain = sequence.replace("(UniMod:35)", "")
    piece = plain[:number] if series == "b" else plain[-number:]
    return mass.fast_mass(piece, series, 1) + 15.994915 * (plain != sequence and "M" in piece)


def candidates_of(matcher, limits, **settings):
    return find_candidates(matcher, limits, matcher.is_in_range, Settings(**settings))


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


@pytest.mark.parametrize("present", [PLAIN, HOMOLOGUE])
def test_of_two_peptides_that_share_a_series_only_the_present_one_stays(tmp_path, present):
    library = library_of(tmp_path, PLAIN, HOMOLOGUE)
    queries, query = (
        queries_of(library),
        2 * unimod_sequences(library.peptides).index(present).as_py(),
    )
    candidates = candidates_of(*matcher_of(queries, signals_of(queries, query, 30)))
    assert candidates.query.tolist() == [query]


def test_another_oxidation_state_is_no_match_even_if_the_library_lacks_it(tmp_path):
    oxidised, plain = (queries_of(library_of(tmp_path, each)) for each in (OXIDISED, PLAIN))
    assert 0 not in candidates_of(*matcher_of(plain, signals_of(oxidised, 0, 30))).query
    assert 0 in candidates_of(*matcher_of(oxidised, signals_of(oxidised, 0, 30))).query


@pytest.mark.parametrize(
    "listed, present, edges, stays",
    [
        (PLAIN, OXIDISED, (-20, -0.3), False),
        (PLAIN, OXIDISED, (-20, -3), True),
        (OXIDISED, PLAIN, (1.7, 20), False),
        (OXIDISED, PLAIN, (4, 20), True),
    ],
)
def test_a_state_just_outside_the_window_is_a_rival(tmp_path, listed, present, edges, stays):
    searched, other = (queries_of(library_of(tmp_path, each)) for each in (listed, present))
    window = Window(2, *(other.mz[0] + edge for edge in edges))
    candidates = candidates_of(*matcher_of(searched, signals_of(other, 0, 30), window=window))
    assert (0 in candidates.query) == stays


@pytest.mark.parametrize(
    "has_precursor, expected, stays", [(True, 80, True), (False, 32, True), (False, 80, False)]
)
def test_a_match_needs_its_precursor_or_its_time(tmp_path, has_precursor, expected, stays):
    queries = queries_of(library_of(tmp_path, HOMOLOGUE))
    ms1, fragments = signals_of(queries, 0, 30)
    matcher, limits = matcher_of(queries, (ms1 * has_precursor, fragments))
    limits = limits._replace(seconds=Expected(np.float32([expected]), np.float32([3])))
    assert (0 in candidates_of(matcher, limits).query) == stays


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
