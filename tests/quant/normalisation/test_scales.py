from types import SimpleNamespace

import numpy as np
import pytest

from maxdia_py.quant.disk_matrix import DiskMatrix
from maxdia_py.quant.fractions import Layout
from maxdia_py.quant.normalisation.doubts import normalisation_doubts
from maxdia_py.quant.normalisation.factors import sample_pairs
from maxdia_py.quant.normalisation.scales import Measured, normalise


def measured(loads, precursors=1500, seed=0):
    rng = np.random.default_rng(seed)
    shape = len(loads), precursors
    intensity = rng.lognormal(10, 1.5, precursors) * rng.lognormal(0, 0.08, shape)
    intensity *= np.array(loads)[:, None] * (rng.random(shape) > 0.15)
    return intensity.astype(np.float32)


def apart(runs):
    return Layout(np.arange(runs), np.zeros(runs, int))


def single_shots(intensity, times=None, links=None, protein=None, named=None):
    """Unless told otherwise, five precursors in a row make a protein."""
    protein = np.arange(intensity.shape[1]) // 5 if protein is None else protein
    seconds = None if times is None else np.broadcast_to(times, intensity.shape)
    given = Measured(intensity.astype(np.float32), protein, seconds, named)
    return normalise(given, apart(len(intensity)), links)


def doubts(result, on_named=False):
    runs = [SimpleNamespace(name=f"r{n}", experiment=f"e{n}") for n in range(len(result.part))]
    return " ".join(normalisation_doubts(result, runs, apart(len(runs)), on_named))


def enrichment(share, proteins=300, seed=5):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(proteins) < share, 2 ** rng.uniform(2, 6, proteins), 1).repeat(5)


def test_factors_undo_the_loads_and_have_a_geometric_mean_of_one():
    intensity = np.outer([1, 2, 4], np.arange(1, 21)).astype(np.float32)
    assert single_shots(intensity).factors == pytest.approx([2, 1, 0.5], rel=1e-3)


def test_two_fifths_of_the_precursors_may_change_in_one_direction():
    intensity = measured([1, 1, 1, 1])
    intensity[2:, :600] *= 2
    assert single_shots(intensity).factors == pytest.approx(1, abs=0.015)


def test_each_fraction_gets_its_own_factor():
    rng = np.random.default_rng(1)
    shares = rng.dirichlet([0.3] * 3, 1500).T
    loads = rng.lognormal(0, 0.6, (4, 3))
    intensity = measured([1] * 4)[:, None] * shares * loads[..., None]
    layout = Layout(np.repeat(np.arange(4), 3), np.tile(np.arange(3), 4))
    given = Measured(intensity.reshape(12, -1).astype(np.float32), np.arange(1500) // 5)
    factors = normalise(given, layout, None).factors
    corrected = factors.reshape(4, 3) * loads
    assert corrected / corrected[0] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(("carried_over", "level"), [(15, 1e-3), (500, 0.01), (0, 1)])
def test_a_blank_is_not_scaled_up_and_does_not_move_the_others(carried_over, level):
    intensity = measured([1, 2, 0.7, level])
    intensity[3, carried_over:] = 0
    result = single_shots(intensity)
    assert result.part.tolist() == [0, 0, 0, -1]
    assert "Not normalised" in doubts(result) and ": r3." in doubts(result)
    assert result.factors == pytest.approx([*single_shots(intensity[:3]).factors, 1])


def test_a_dilute_but_complete_sample_is_scaled_up():
    factors = single_shots(measured([1, 1, 0.05])).factors
    assert factors[2] / factors[0] == pytest.approx(20, rel=0.02)


def test_a_drift_along_the_gradient_is_followed():
    times = np.random.default_rng(1).random(6000)
    intensity, drift = measured([1, 1, 1], 6000), np.exp(0.2 * np.sin(5 * times))
    intensity[0] *= drift
    result = single_shots(intensity, times)
    assert np.log(drift * result.at(0, times) / result.at(1, times)).std() < 0.015


def test_fast_lfq_normalises_many_samples_from_few_pairs():
    loads = np.random.default_rng(2).lognormal(0, 0.5, 60)
    intensity = measured(loads)
    pairs = sample_pairs(intensity, np.arange(60), 3, 20, 0.05)
    assert len(pairs) <= 3 * 60
    assert np.bincount(pairs.ravel()).min() >= 3
    assert np.log(single_shots(intensity, links=3).factors * loads).std() < 0.01


@pytest.mark.parametrize(
    "intensity", [np.ones((1, 900)), np.zeros((3, 0)), np.eye(3).repeat(99, 1)]
)
def test_runs_with_nothing_to_compare_keep_their_scale(intensity):
    result = single_shots(intensity.astype(np.float32), np.arange(intensity.shape[1]))
    assert result.factors.tolist() == [1] * len(intensity)
    assert not any(drift.log_factor.any() for drift in result.drifts)


def test_noisy_precursors_that_doubled_do_not_drag_the_unchanged_ones():
    intensity = measured([1, 1], 6000) * np.random.default_rng(3).lognormal(0, 0.08, (2, 6000))
    intensity[1, :1700] *= 2
    intensity[1, -800:] /= 4
    factors = single_shots(intensity.astype(np.float32)).factors
    assert factors[1] / factors[0] == pytest.approx(1, abs=0.015)


def test_the_unchanged_precursors_need_only_be_the_largest_kind():
    intensity = measured([1, 1], 3000)
    intensity[1, :1000] *= 2
    intensity[1, -650:] /= 4
    assert single_shots(intensity).factors == pytest.approx(1, abs=0.015)


def test_samples_that_differ_widely_get_no_invented_drift():
    rng = np.random.default_rng(4)
    intensity = measured([1] * 4, 6000) * rng.lognormal(0, 0.5, (4, 6000)).astype(np.float32)
    drifts = single_shots(intensity, rng.random(6000)).drifts
    assert max(drift.log_factor.std() for drift in drifts) < 0.02


@pytest.mark.parametrize("runs", [2, 5])
@pytest.mark.parametrize("enriched", [0, 0.7])
def test_a_spray_that_drops_for_a_while_is_made_up_for(runs, enriched):
    times, intensity = np.random.default_rng(1).random(1500), measured([1] * runs)
    spray = np.where((times > 0.4) & (times < 0.73), 0.2, 1)
    intensity[0] *= spray * enrichment(enriched)
    result = single_shots(intensity, times)
    errors = np.abs(np.log2(spray * result.at(0, times) / result.at(1, times)))
    assert np.median(errors) < 0.06 and np.mean(errors > 0.5) < 0.04
    assert runs == 2 or "along the gradient in r0," in doubts(result)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("enriched", [0.6, 0.7, 0.8])
def test_the_background_of_a_pull_down_stays_level_and_the_user_is_told(enriched, seed):
    intensity = measured([1, 2, 1, 0.5], seed=seed)
    intensity[:2] *= enrichment(enriched, seed=seed)
    result = single_shots(intensity, np.random.default_rng(seed).random(1500))
    assert result.factors == pytest.approx([1, 0.5, 1, 2], rel=0.04)
    assert "rests on a minority" in doubts(result)


def test_a_bait_with_half_of_the_precursors_does_not_set_the_scale():
    intensity = measured([1, 1])
    intensity[0, :800] *= 30
    protein = np.r_[np.zeros(800, int), 1 + np.arange(700) // 5]
    assert single_shots(intensity, protein=protein).factors == pytest.approx(1, abs=0.02)


def test_faint_replicates_share_the_scale_of_the_full_ones_and_a_large_factor_is_said():
    loads = np.array([1, 1, 1 / 10, 1 / 22, 1 / 40])
    intensity = measured(loads)
    intensity[intensity < 5000] = 0
    assert np.count_nonzero(intensity[-1]) < 0.1 * np.count_nonzero(intensity[0])
    result = single_shots(intensity)
    assert result.factors * loads / result.factors[0] == pytest.approx(1, abs=0.05)
    assert "scaled run r4 up" in doubts(result)


def test_like_runs_raise_no_doubt():
    assert not doubts(single_shots(measured([1, 2, 0.7]), np.random.default_rng(0).random(1500)))


@pytest.mark.parametrize(("precursors", "false"), [(1000, 12), (20000, 150)])
def test_unrelated_samples_are_not_linked_by_their_false_matches(precursors, false):
    intensity = measured([1, 4, 1, 9], precursors)
    intensity[:2, precursors // 2 :] = 0
    intensity[2:, :false] /= 50
    intensity[2:, false : precursors // 2] = 0
    result = single_shots(intensity)
    assert result.factors == pytest.approx([2, 1 / 2, 3, 1 / 3], rel=0.02)
    assert "normalised by itself: (r0, r1), (r2, r3)" in doubts(result)


def test_fast_lfq_keeps_the_link_between_two_kinds_of_samples():
    seen = np.ones((40, 900), np.float32)
    seen[:20, :300] = seen[20:, 600:] = 0
    seen[-1, 600:800] = 1
    assert not single_shots(seen, links=3).part.any()


def test_named_proteins_set_the_scale_against_any_majority():
    intensity, named = measured([1, 2, 1, 0.5]), np.arange(1500) < 10
    intensity[:2, ~named] *= 8
    result = single_shots(intensity, named=named)
    assert result.factors == pytest.approx([1, 0.5, 1, 2], rel=0.08)
    assert not doubts(result, on_named=True)


def test_a_spike_in_links_unrelated_samples_and_a_run_without_it_keeps_its_scale():
    intensity, named = measured([1, 4, 3]), np.arange(1500) < 10
    intensity[0, 750:] = intensity[1, 10:750] = intensity[2, :10] = 0
    result = single_shots(intensity, named=named)
    assert result.factors == pytest.approx([2, 0.5, 1], rel=0.08)
    assert "normalisation_proteins are shared with other experiments: r2" in doubts(result, True)


def test_matrices_on_disk_and_more_threads_change_no_digit(tmp_path):
    intensity = measured([1, 2, 0.5, 1, 3, 1e-3])
    intensity[-1, 300:] = 0  # a blank
    seconds = np.random.default_rng(1).random(intensity.shape, np.float32)
    stored = [DiskMatrix(intensity.shape, np.float32, tmp_path) for _ in range(2)]
    stored[0][:], stored[1][:] = intensity, seconds
    protein, named = np.arange(1500) // 5, np.arange(1500) >= 700
    one = normalise(Measured(intensity, protein, seconds, named), apart(6), None)
    other = normalise(Measured(stored[0], protein, stored[1], named), apart(6), None, threads=3)
    assert one.blank[-1] and np.array_equal(stored[0][:], intensity)
    for run in range(6):
        assert np.array_equal(one.at(run, seconds[run]), other.at(run, seconds[run]))
