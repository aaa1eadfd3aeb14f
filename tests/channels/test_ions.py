import numpy as np
import pytest

from maxdia_py.channels.ions import ChannelIons, Isolation, Overlaps, deuteriums
from maxdia_py.channels.presence import channel_error_rates
from maxdia_py.chemistry.isotopes import isotope_envelope

B, Y, MONO = 0, 1, 2


def overlaps(shift, *windows):
    """Of a doubly charged precursor at m/z 800, with a b ion and a labelled y ion."""
    light = np.array([400.0, 1200.0, 800.0, 800.5017, 801.0034])
    mz = np.array([light, light + shift * np.array([0, 1, 0.5, 0.5, 0.5])])[:, None]
    ions = ChannelIons(mz, np.array([[1, 1, 2, 2, 2]]), np.ones((1, 2)), np.full((1, 2), 4))
    low, high = np.array(windows, float).T[..., None]
    return Overlaps.of(ions, Isolation(np.where(np.isnan(low), -1, 0), low, high))


@pytest.mark.parametrize(
    ("shift", "windows", "own_b"),
    [
        (8.014, [(790, 810), (790, 810)], [False, False]),
        (10.008, [(783, 803), (803, 823)], [True, True]),
        (10.008, [(781, 801), (801, 821)], [True, False]),  # the light isotopes reach over the edge
    ],
)
def test_a_fragment_is_shared_only_within_a_window(shift, windows, own_b):
    is_own = overlaps(shift, *windows).is_own[:, 0]
    assert is_own[:, B].tolist() == own_b
    assert is_own[:, Y:].all()


def test_nothing_tells_channels_apart_without_a_label_or_a_window():
    assert not overlaps(0, (790, 810), (790, 810)).is_own.any()
    assert not overlaps(8.014, (782, 802), (np.nan, np.nan)).is_own[1].any()


@pytest.mark.parametrize("daltons", [2, 4])
def test_the_isotopes_of_the_other_channel_are_told_from_the_signal(daltons):
    y, precursor = (e / e[0] for e in isotope_envelope(np.array([1200.0, 1600.0]), 8))
    own = np.outer([1000, 50], [0, 1, *precursor[:3]])[:, None]
    foreign = np.zeros_like(own)
    foreign[1, 0, Y:] = 1000 * np.r_[y[daltons], precursor[daltons : daltons + 3]]
    foreign[0, 0, -1] = 50 * (daltons == 2)
    found = overlaps(daltons * 1.0063, (790, 810), (790, 810)).foreign(own + foreign)
    assert found == pytest.approx(foreign, rel=0.01, abs=0.01)


def test_deuteriums_are_counted_from_the_mass():
    shifts = np.array([[0] * 6, [4.0251, 8.0444, 8.0142, 4.0071, 10.0452, 11.9644]])
    assert deuteriums(700 + shifts / 2, np.full(6, 2))[1].tolist() == [4, 6, 0, 0, 4, 0]


@pytest.mark.parametrize("share_present", [0.0, 0.05, 0.8])
def test_channel_q_values_hold_however_many_channels_are_absent(share_present):
    rng, count = np.random.default_rng(1), 40_000
    is_present = rng.random(count) < share_present
    real, decoy = rng.normal(0, 2, (2, count))
    real += is_present * rng.exponential(12, count)
    accepted = channel_error_rates(real, decoy, np.zeros(count, bool))[0] <= 0.01
    assert (accepted & ~is_present).sum() <= 0.015 * accepted.sum()
    assert accepted.sum() >= 0.4 * is_present.sum()


def test_decoy_matches_count_against_a_channel():
    real = np.linspace(1, 50, 400)
    q_value, _ = channel_error_rates(real, np.zeros(400), np.arange(400) % 10 == 5)
    assert q_value[:300].min() > 0.05
