from dataclasses import replace

import numpy as np
import pytest

from maxdia_py.chemistry.masses import ISOTOPE_SPACING
from maxdia_py.features.matrix import feature_names
from maxdia_py.matching.constraints import Expected
from maxdia_py.runs.model import Window
from maxdia_py.settings.model import Settings
from tests.matching.mocks import CALIBRATION, matcher_of, queries_of, signals_of
from tests.peptidoforms.mocks import candidates_of, library_of

PLAIN = "AMDEFNHVSTLK"
UNMODIFIED_ODDS = feature_names(Settings(), False).index("unmodified_odds")
WIDE = Window(2, 400, 1000)
RELATIVES = {
    "oxidised": ("AmDEFNHVSTLK", PLAIN),
    "not oxidised": (PLAIN, "AmDEFNHVSTLK"),
    "deamidated": ("AMDEFnHVSTLK", PLAIN),
    "acid for amide": ("AMDEFDHVSTLK", PLAIN),
    "other site": ("AmDEFNHMSTLK", "AMDEFNHmSTLK"),
    "neighbours exchanged": (PLAIN, "AMDEFHNVSTLK"),
    "substituted": (PLAIN, "AMDEYNHVSTLK"),
    "substituted near the start": (PLAIN, "AVDEFNHVSTLK"),
    "truncated": ("GG" + PLAIN, PLAIN),
    "extended": (PLAIN, "GG" + PLAIN),
    "paralogue": (PLAIN, "GADEFNHVSTLK"),
}


def with_isotopes(signals):
    """The fragments are singly charged, and the precursor doubly."""
    return [
        own
        + [
            s._replace(mz=s.mz + ISOTOPE_SPACING / z, height=s.height * s.mz * z / 1850)
            for s in own
        ]
        for own, z in zip(signals, (2, 1), strict=True)
    ]


def found(folder, listed, present, window=WIDE):
    """The rivals' odds for each listed form that stays. The tolerance is as wide as a TOF's."""
    planted = [with_isotopes(signals_of(queries_of(library_of(folder, p)), 0, 30)) for p in present]
    queries = queries_of(library_of(folder, *listed))
    matcher, _ = matcher_of(queries, *planted, window=window)
    wide = replace(CALIBRATION.fragment_mass, tolerance=30.0)
    calibration = replace(CALIBRATION, fragment_mass=wide, precursor_mass=wide)
    candidates = candidates_of(matcher, calibration.constraints(matcher.peaks, queries))

    def form_of(query):
        def misfit(form):
            own = np.sort(queries_of(library_of(folder, form)).fragment_mz[0])
            return np.abs(own - np.sort(queries.fragment_mz[query])).sum()

        return min(listed, key=misfit)

    pairs = zip(candidates.query, candidates.rival_odds, strict=True)
    return {form_of(query): odds for query, odds in pairs if query % 2 == 0}


@pytest.mark.parametrize("listed, present", RELATIVES.values(), ids=RELATIVES)
def test_a_relative_that_the_library_lacks_is_not_taken_for_the_listed_form(
    tmp_path, listed, present
):
    assert found(tmp_path, [listed], [present]) == {}
    assert found(tmp_path, [listed], [listed])[listed] < 0.03


@pytest.mark.parametrize("absent, present", RELATIVES.values(), ids=RELATIVES)
def test_of_two_listed_relatives_only_the_present_one_stays(tmp_path, absent, present):
    assert list(found(tmp_path, [absent, present], [present])) == [present]


def test_twins_whose_differing_ions_are_unseen_leave_one_match_at_even_odds(tmp_path):
    [odds] = found(tmp_path, [PLAIN, "AMDEFNHVSLTK"], [PLAIN]).values()
    assert odds == pytest.approx(1, abs=0.2)


def test_two_forms_that_elute_together_both_stay(tmp_path):
    forms = [PLAIN, "AMDEFNHVATLK"]
    assert set(found(tmp_path, forms, forms)) == set(forms)


@pytest.mark.parametrize("edge, is_rival", [(1.7, True), (4, False)])
def test_a_form_is_a_rival_as_long_as_any_of_its_isotopes_is_isolated(tmp_path, edge, is_rival):
    queries = queries_of(library_of(tmp_path, "mADEFNHVSTLK"))
    plain = queries_of(library_of(tmp_path, "MADEFNHVSTLK"))
    window = Window(2, plain.mz[0] + edge, plain.mz[0] + 20)
    signals = (signals_of(queries, 0, 30)[0], []), signals_of(plain, 0, 30)
    candidates = candidates_of(*matcher_of(queries, *signals, window=window))
    assert (candidates.features[:, UNMODIFIED_ODDS] < -6).any() != is_rival


def test_a_match_far_from_its_time_is_more_in_doubt(tmp_path):
    queries = queries_of(library_of(tmp_path, PLAIN))
    matcher, limits = matcher_of(queries, signals_of(queries, 0, 30))
    near, far = (
        candidates_of(
            matcher, limits._replace(seconds=Expected(*np.float32([[at], [3]])))
        ).rival_odds[0]
        for at in (31, 60)
    )
    assert far > 5 * near
