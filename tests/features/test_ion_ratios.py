import numpy as np
import pytest

from maxdia_py.features.ion_learning import measured_ratios
from maxdia_py.features.ion_reader import IonReader
from maxdia_py.features.likelihoods import Likelihoods, with_siblings
from maxdia_py.features.ratio_kernels import KNOTS
from maxdia_py.matching.matches import Matches
from tests.matching.mocks import example_library, matcher_of, queries_of
from tests.peaks.mocks import Signal


def matches_at(seconds):
    count = len(seconds)
    query, lane = 2 * np.arange(count, dtype=np.int32), np.zeros(count, np.int32)
    return Matches(
        query, lane, np.array(seconds, float), np.full(count, np.nan), *np.ones((2, count))
    )


def ratio_of(signals, expected):
    """Of an ion of m/z 700 at 30 s."""
    floor = [Signal(200 + at + k / 4, at, 2) for at in range(90) for k in range(3)]
    matcher, limits = matcher_of(queries_of(example_library()), ([], signals + floor))
    reader = IonReader(matcher, limits, matches_at([30]).places)
    read = reader.fragments(np.zeros(1), np.array([[700.0]]))
    return reader.listed_ratios(read, np.array([[expected]]))[0, 0]


def test_an_ion_that_is_there_speaks_for_the_match_unless_it_elutes_apart():
    assert ratio_of([Signal(700, 30, 50)], 50) > 4
    assert ratio_of([Signal(700, 38, 50)], 50) < 0


def test_a_missing_ion_counts_only_if_it_should_have_been_seen():
    assert ratio_of([], 50) < -3
    assert ratio_of([], 0.05) == pytest.approx(0, abs=0.05)
    assert ratio_of([Signal(700.014, 30, 2000)], 50) == pytest.approx(0, abs=0.05)


def test_ratios_are_corrected_by_what_twins_show_and_stay_without_data():
    assert measured_ratios(np.zeros(0), np.zeros(0)) == pytest.approx(KNOTS)
    overrated = measured_ratios(np.full(20_000, 7.0), np.full(1000, 7.0))
    assert overrated[-1] < 5.1 and overrated[KNOTS == 0] == 0


def test_the_sibling_is_the_best_match_of_the_form_at_another_charge():
    totals = np.float32([20, 9, 5, 25])
    found = Likelihoods(totals[:, None], *np.zeros((len(Likelihoods._fields) - 1, 4), np.float32))
    precursor, form = np.array([0, 1, 2, 3]), np.array([0, 0, 0, 1])
    found = with_siblings(found, matches_at([30, 30, 90, 30]), precursor, form, 3.0)
    assert found.sibling_here == pytest.approx([9, 20, 0, 0])
    assert found.sibling_elsewhere == pytest.approx([0, 0, 20, 0])
