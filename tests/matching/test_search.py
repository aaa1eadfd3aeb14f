import numpy as np
import pytest

from maxdia_py.matching.claims import Usage, claim_peaks
from maxdia_py.matching.constraints import Expected
from maxdia_py.matching.extraction import extract
from maxdia_py.matching.lanes import find_lanes
from maxdia_py.matching.matches import Matches
from maxdia_py.matching.scoring import EVIDENCE, keep_position
from maxdia_py.matching.search import Matcher
from maxdia_py.matching.surroundings import Places, surround
from maxdia_py.runs.model import Window
from tests.matching.mocks import CALIBRATION, example_library, matcher_of, queries_of, signals_of
from tests.peaks.mocks import MS2, SECONDS, Signal, peaks_of, profile_of, scans_of


@pytest.fixture(scope="module")
def queries():
    return queries_of(example_library())


def only(queries, *entries):
    return np.isin(np.arange(len(queries.mz)), entries)


@pytest.mark.parametrize("seed", range(3))
def test_extraction_agrees_with_summing_the_peaks(seed):
    rng = np.random.default_rng(seed)
    signals = [Signal(rng.uniform(500, 500.3), rng.uniform(0, 90)) for _ in range(150)]
    peaks = peaks_of(scans_of(MS2, signals))
    ions, seconds = rng.uniform(500, 500.3, (20, 3)).astype("f4"), rng.uniform(0, 90, 20)
    axes, places = find_lanes(peaks).ms2, Places(np.zeros(20, int), seconds, seconds * np.nan)
    around = surround(peaks, axes, places, 9.0, 3.0)
    traces = extract(peaks, axes, CALIBRATION.constraints(peaks), around, ions)
    profiles = np.array([profile_of(peaks, peak) for peak in range(len(peaks.mz))])
    for spot, scans in enumerate(around.scan):
        assert scans[len(scans) // 2] == np.abs(SECONDS - seconds[spot]).argmin()
        is_near = np.abs(peaks.mz.astype(float) / ions[spot, :, None] - 1) <= 10e-6
        expected = (is_near @ profiles)[:, scans] * (scans >= 0)
        np.testing.assert_allclose(traces.intensity[spot], expected, rtol=1e-5)


def test_the_kept_positions_are_the_best_of_those_far_apart():
    evidence = np.random.default_rng(0).uniform(1, 50, 40)
    positions = np.zeros((3, 4))
    for place, value in enumerate(evidence):
        keep_position(positions, (value, 100.0 * place, np.nan, 0.0), (6.0, 0.05))
    assert positions[:, EVIDENCE].tolist() == sorted(evidence)[:-4:-1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("has_mobility", [False, True])
def test_ruling_out_blocks_of_time_loses_no_position(queries, seed, has_mobility):
    rng = np.random.default_rng(seed)
    planted = []
    for query in rng.integers(0, 60, 150):
        mobility = rng.uniform(0.8, 1.0) if has_mobility else None
        ms1, fragments = signals_of(queries, query, rng.uniform(0, 90), mobility)
        planted.append((ms1, [each for each in fragments if rng.random() < 0.6]))
    matcher, limits = matcher_of(queries, *planted)
    seconds = Expected(*rng.uniform([[0], [1]], [[90], [9]], (2, len(queries.mz))).astype("f4"))
    limits, wanted = limits._replace(seconds=seconds), only(queries, *range(30))
    found, _ = matcher.candidates(limits, wanted, 200, least=2.0)
    everywhere, _ = matcher.candidates(limits, wanted, 200, least=-1000.0)
    expected = everywhere.take(everywhere.evidence > 2)
    assert len(expected.query) > 15
    assert found.query.tolist() == expected.query.tolist()
    assert found.evidence == pytest.approx(expected.evidence)


def test_a_clear_match_is_found_far_from_its_expected_time(queries):
    matcher, limits = matcher_of(queries, signals_of(queries, 10, 80))
    seconds = Expected(*np.float32([[50], [2]]).repeat(len(queries.mz), axis=1))
    matches, _ = matcher.candidates(limits._replace(seconds=seconds), only(queries, 5), 1)
    assert matches.seconds == pytest.approx([80], abs=0.3)


@pytest.mark.parametrize(("apex", "is_found"), [(55, True), (80, False)])
def test_two_of_many_fragments_count_only_near_the_expected_time(queries, apex, is_found):
    ms1, fragments = signals_of(queries, 10, apex)
    assert len(fragments) >= 6
    matcher, limits = matcher_of(queries, (ms1, fragments[:2]))
    seconds = Expected(*np.float32([[50], [2]]).repeat(len(queries.mz), axis=1))
    matches, _ = matcher.candidates(limits._replace(seconds=seconds), only(queries, 5), 1, -1000)
    assert (np.abs(matches.seconds - apex) < 1).any() == is_found


@pytest.mark.parametrize("is_decoy", [False, True])
def test_a_target_or_its_decoy_is_found_at_its_apex(queries, is_decoy):
    apexes = {5: 20.3, 50: 41.0, 200: 66.8}
    planted = [signals_of(queries, 2 * entry + is_decoy, apex) for entry, apex in apexes.items()]
    matcher, limits = matcher_of(queries, *planted)
    matches = matcher.best_positions(limits, only(queries, *apexes), 7)
    assert dict(zip(matches.entry, matches.seconds, strict=True)) == pytest.approx(apexes, abs=0.3)
    assert (matches.is_decoy == is_decoy).all()


@pytest.mark.parametrize("expected", [20.0, 60.0])
def test_the_expected_time_decides_between_equal_positions(queries, expected):
    matcher, limits = matcher_of(queries, signals_of(queries, 10, 21), signals_of(queries, 10, 60))
    seconds = Expected(*np.float32([[expected], [15]]).repeat(len(queries.mz), axis=1))
    matches, _ = matcher.candidates(limits._replace(seconds=seconds), only(queries, 5), 2)
    assert matches.seconds[0] == pytest.approx(expected, abs=2)
    assert sorted(matches.seconds) == pytest.approx([21, 60], abs=0.3)


def test_fragments_count_only_at_a_common_mobility(queries):
    ms1, together = signals_of(queries, 10, 21, 0.9)
    apart = [s._replace(apex=60, mobility=0.7 + 0.08 * i) for i, s in enumerate(together)]
    matcher, limits = matcher_of(queries, (ms1, together + apart))
    matches, _ = matcher.candidates(limits, only(queries, 5), 3)
    assert matches.seconds == pytest.approx([21], abs=0.3)
    assert matches.mobility == pytest.approx([0.9], abs=0.01)


def test_a_precursor_in_two_staggered_windows_has_one_match_that_draws_on_both(queries):
    mz, (_, fragments) = queries.mz[5], signals_of(queries, 10, 40)
    peaks = peaks_of(
        scans_of(Window(2, mz - 15, mz + 5), fragments, SECONDS[0::2]),
        scans_of(Window(2, mz - 5, mz + 15), fragments, SECONDS[1::2]),
    )
    limits = CALIBRATION.constraints(peaks, queries)
    matches, usage = Matcher(peaks, queries, 1).candidates(limits, only(queries, 5), 1)
    assert matches.seconds == pytest.approx([40], abs=SECONDS[1])
    assert set(peaks.window_of(peaks.apex_scan[usage.peak])) == {0, 1}


def test_a_peak_goes_to_the_best_match_that_uses_it(queries):
    nothing, evidence = np.zeros(2), np.float32([4, 9])
    matches = Matches(np.array([10, 100]), nothing, nothing, nothing, evidence, nothing)
    claims = claim_peaks(matches, Usage(np.array([0, 0, 1]), np.array([0, 1, 1])), queries, 3)
    assert claims.evidence.tolist() == [4, 9, 0]
    assert claims.form.tolist() == [queries.form[5], queries.form[50], -1]
