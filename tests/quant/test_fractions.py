"""Samples of one lysate, cut in different ways, from normalisation to their sums."""

import numpy as np
import pytest

from maxdia_py.quant.fractions import Layout, faint_shares, find_gaps, missing_shares
from maxdia_py.quant.members import Members, sample_signals
from maxdia_py.quant.normalisation.scales import Measured, normalise

PRECURSORS = 3000


def cut_up(cuts, lost=(), failed=(), seed=0):
    """Intensities (precursor, run), the layout and the amounts. `lost` are (sample, fraction)."""
    rng = np.random.default_rng(seed)
    amount, place = rng.lognormal(10, 1.5, PRECURSORS), rng.random(PRECURSORS)
    runs, places = [], []
    for sample, count in enumerate(cuts):
        shares = np.exp(-((count * place[:, None] - np.arange(count) - 0.5) ** 2) / 0.3)
        shares /= shares.sum(axis=1, keepdims=True)
        for fraction in range(count):
            load = rng.lognormal(0, 0.4) * ((sample, fraction) not in failed)
            if (sample, fraction) not in lost:
                runs.append(
                    amount * shares[:, fraction] * load * rng.lognormal(0, 0.05, PRECURSORS)
                )
                places.append((sample, fraction + 1))
    intensity = np.array(runs, np.float32).T
    return intensity * (intensity > 500), Layout(*np.array(places).T), amount


def log2_errors(intensity, layout, amount):
    """(precursor, sample) of the clear precursors, NaN if not quantified; and the gaps."""
    gaps = find_gaps(intensity.T, layout)
    result = normalise(Measured(intensity.T, np.arange(PRECURSORS) // 5), layout, None, gaps)
    scaled = (intensity * result.factors.astype(np.float32))[amount > 2e4]
    missing = missing_shares(gaps, scaled, layout.sample.max() + 1)
    members = Members(np.zeros(len(scaled), int), np.arange(len(scaled)))
    variance = np.full_like(scaled[:, None], 0.01)
    signals = sample_signals(members, scaled[:, None], variance, layout, missing)
    logs = np.log2(np.where(signals.intensity > 0, signals.intensity, np.nan))
    return logs - logs[:, :1], gaps


@pytest.mark.parametrize("cuts", [(1, 3), (2, 3, 3), (1, 1, 12, 12), (3, 3, 8, 8, 2)])
def test_samples_cut_into_different_numbers_of_fractions_agree_and_lack_nothing(cuts):
    errors, gaps = log2_errors(*cut_up(cuts))
    assert not gaps
    assert np.abs(np.median(errors, axis=0)).max() < 0.05
    assert np.quantile(np.abs(errors), 0.95) < 0.25


@pytest.mark.parametrize("how", ["lost", "failed"])
@pytest.mark.parametrize(
    ("cuts", "gone"),
    [
        ((3, 3), [(1, 1)]),
        ((3, 3, 3), [(2, 2)]),
        ((2, 2, 2), [(1, 0)]),
        ((6, 6, 6, 6), [(1, 0), (2, 3), (2, 4)]),
        ((1, 4, 4, 4), [(3, 1)]),
    ],
)
def test_a_sample_that_lacks_a_fraction_is_right_on_what_it_has(cuts, gone, how):
    errors, gaps = log2_errors(*cut_up(cuts, **{how: gone}))
    assert {gap.sample for gap in gaps} == {sample for sample, _ in gone}
    assert np.nanquantile(np.abs(errors), 0.97, axis=0).max() < 0.35
    for sample, count in enumerate(cuts):
        lost = sum(own == sample for own, _ in gone) / count
        assert np.isnan(errors[:, sample]).mean() == pytest.approx(lost, abs=0.1)


def test_a_few_false_matches_at_full_height_do_not_hide_a_lost_fraction():
    intensity, layout, _ = cut_up((3, 3, 3), lost=[(2, 0)])
    home = np.flatnonzero(intensity[:, 0] > 4 * intensity[:, 1])
    intensity[home, -2:] = 0
    intensity[home[::15], -1] = 2 * intensity[home[::15], 0]
    assert {gap.sample for gap in find_gaps(intensity.T, layout)} == {2}


@pytest.mark.parametrize(("limit", "share"), [(5, 0.1), (0.5, 0.5 / 9.5), (0, 0)])
def test_what_was_too_faint_in_a_fraction_is_made_up_as_far_as_it_could_hide(limit, share):
    layout = Layout(np.array([0, 0, 1, 1, 2, 2]), np.array([1, 2, 1, 2, 1, 2]))
    shares = faint_shares(np.array([[900.0, 100, 9, 0, 0, 0]]), layout, np.full(6, limit))
    assert shares[0] == pytest.approx([0, share, 0])


def test_only_runs_of_samples_that_were_cut_alike_are_peers():
    layout = Layout(np.array([0, 0, 1, 1, 2, 3, 3, 3]), np.array([1, 2, 1, 2, 1, 1, 2, 3]))
    assert layout.peers.tolist() == [0, 1, 0, 1, 2, 3, 4, 5]
