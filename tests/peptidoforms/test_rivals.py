"""The rivals of random peptides, against their ions worked out one by one."""

import numpy as np
import pytest

from maxdia_py.features.ion_reader import IonReader
from maxdia_py.features.spectra import Sequences, read_spectra
from maxdia_py.peptidoforms import contest, rivals
from tests.matching.mocks import example_library, matcher_of, queries_of, signals_of
from tests.peptidoforms.mocks import library_of


def listed_for(folder, form, *others):
    queries = queries_of(library_of(folder, form, *others))
    own = np.argmin(np.abs(queries.mz - queries_of(library_of(folder, form)).mz[0]))
    return rivals.list_rivals(Sequences.of(queries, np.array([2 * own])), queries.states)


def test_another_site_of_a_modification_is_no_rival(tmp_path):
    found = listed_for(tmp_path, "AsDETYHVSGLK", "GGGGGGGGtGGR")
    assert (found.kind == rivals.LOST).sum() == 1
    assert set(found.kind[found.total == 0]) == {rivals.EXCHANGE}


def test_methionine_and_amides_have_other_states_whatever_the_library_lists(tmp_path):
    found = listed_for(tmp_path, "AMGGFNHVSTLK")
    gained = found.take(found.kind == rivals.GAINED)
    assert dict(zip(gained.start, gained.total, strict=True)) == pytest.approx(
        {2: 15.995, 6: 0.984}, abs=1e-3
    )


def test_a_fixed_modification_has_no_rival():
    queries = queries_of(example_library())
    found = rivals.list_rivals(
        Sequences.of(queries, np.arange(2 * len(queries.mz))), queries.states
    )
    assert (queries.residues == ord("C")).any()
    assert not (np.abs(np.abs(found.total[found.kind != rivals.SUBSTITUTION]) - 57.02) < 0.1).any()


@pytest.mark.parametrize("seed", range(3))
def test_a_match_is_credited_with_exactly_the_ions_whose_mass_the_rival_changes(seed):
    queries = queries_of(example_library())
    chosen = np.random.default_rng(seed).choice(2 * len(queries.mz), 8, replace=False)
    matcher, limits = matcher_of(
        queries, *(signals_of(queries, q, 20 + 4 * i) for i, q in enumerate(chosen))
    )
    matches, _ = matcher.candidates(limits, matcher.is_in_range, 1)
    seen = read_spectra(IonReader(matcher, limits, matches.places), matches.query)
    found = rivals.list_rivals(seen.sequences, queries.states)
    expected = []
    for match, _, start, end, inner, total, _ in zip(*found, strict=True):
        total = 99.0 if np.isnan(total) else total
        worth = seen.precursors.ratio[match] * (total != 0)
        for ions in (seen.listed, seen.unlisted):
            for bond, is_y, ratio in zip(
                ions.bond[match], ions.is_y[match], ions.ratio[match], strict=True
            ):
                prefix = 0 if bond < start else inner if bond < end else total
                worth += ratio * ((total - prefix if is_y else prefix) != 0)
        expected.append(worth)
    assert len(expected) > 100
    assert contest.own_ratios(found, seen) == pytest.approx(expected, abs=1e-3)


def test_worked_odds():
    own, rival = np.log([1, 10, 1, 1000]), np.array([0, 0, 100, 100])
    assert contest.rival_odds(own, rival, 1.0) == pytest.approx([1 / 1.02, 0.1 / 1.02, 50, 0.05])
