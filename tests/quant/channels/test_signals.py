import numpy as np
import pytest

from maxdia_py.channels.ions import ChannelIons, Isolation, Overlaps
from maxdia_py.quant.areas.integration_kernels import NO_SCAN_SECONDS, IonTraces
from maxdia_py.quant.channels.isotopes import without_foreign_isotopes
from maxdia_py.quant.channels.traces import joint_traces
from maxdia_py.quant.channels.window_edges import with_whole_envelopes
from maxdia_py.quant.precursors import Ions


def peak(height, seconds):
    """One fragment of one match."""
    times = np.tile(np.float32(seconds), (1, 2, 1))
    intensity = height * np.exp(-0.5 * (times[:, 1:] / 3) ** 2)
    return IonTraces(times, np.ones_like(times), intensity * (intensity > 1), np.array([1]))


def test_channels_in_the_same_scans_stay_as_they_are():
    seconds = [NO_SCAN_SECONDS, *np.arange(-6.5, 9, 2), NO_SCAN_SECONDS]
    channels = peak(1000, seconds), peak(3, seconds)
    joint = joint_traces(channels, np.array([0]))
    assert joint.intensity[0] == pytest.approx(np.array([own.intensity[0, 0] for own in channels]))


@pytest.mark.parametrize("lag", [0.1, 1.0, -1.7])
def test_a_channel_in_other_scans_keeps_its_area_and_its_apex(lag):
    seconds = np.arange(-14.0, 15, 2)
    other = peak(200, seconds[1:-1] + lag)
    moved = joint_traces([other, peak(1000, seconds)], np.array([1])).intensity[0, 0]
    assert moved.sum() == pytest.approx(other.intensity.sum(), rel=0.01)
    assert np.average(seconds, weights=moved) == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize(("slope", "offset"), [(0.0, 0.0), (0.5, -0.1), (1.0, 0.3)])
def test_the_loss_at_the_edge_of_a_window_is_learnt_and_made_up_for(slope, offset):
    rng, count = np.random.default_rng(0), 3000
    mz = rng.uniform(600, 900, count) + np.array([[0], [4.007]])
    ions = ChannelIons(np.repeat(mz[..., None], 4, axis=2), np.full((count, 4), 2), None, None)
    isolation = Isolation(np.zeros(mz.shape, int), mz // 10 * 10, mz // 10 * 10 + 10)
    true = rng.lognormal(10, 0.03, ions.mz.shape)
    seen = true.copy()
    seen[..., 0] *= isolation.passed_share(ions, offset) ** slope
    measured = Ions(seen, np.full(seen.shape, 0.001), seen > 0)
    assert with_whole_envelopes(measured, ions, isolation).intensity == pytest.approx(true)


@pytest.mark.parametrize("merged", [(1.0, 1.0), (0.8, 0.0)])
def test_isotopes_are_subtracted_as_far_as_the_instrument_merges_them(merged):
    rng, shape = np.random.default_rng(0), (2, 1000, 9)
    share = np.zeros((2, *shape), np.float32)
    share[1, 0] = rng.uniform(0, 0.1, shape[1:])
    overlaps = Overlaps(np.ones(shape, bool), share)
    true = rng.lognormal(8, 0.5, shape[1:]) * np.array([1, 0.06])[:, None, None]
    seen = true + overlaps.foreign(true) * np.repeat(merged, [6, 3])
    seen *= rng.lognormal(0, 0.05, shape)
    left = without_foreign_isotopes(Ions(seen, np.full(shape, 0.0025), seen > 0), overlaps)
    assert np.median(left.intensity / true, axis=1) == pytest.approx(1, abs=0.03)
