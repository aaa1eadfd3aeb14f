import numpy as np
import pytest

from maxdia_py.matching.lanes import find_lanes
from maxdia_py.matching.surroundings import Places, surround
from maxdia_py.runs.model import Window
from tests.peaks.mocks import MS1, SECONDS, Signal, peaks_of, scans_of

SIGNALS = [Signal(500, 30)]


@pytest.mark.parametrize("seed", range(3))
def test_a_lane_has_exactly_the_windows_that_hold_its_precursors(seed):
    rng = np.random.default_rng(seed)
    windows = [Window(2, low, low + rng.uniform(5, 60)) for low in rng.uniform(400, 700, 8)]
    peaks = peaks_of(*(scans_of(window, SIGNALS) for window in (MS1, *windows)))
    lanes, mz = find_lanes(peaks), rng.uniform(380, 780, 300)
    held = lanes.holding(mz, np.full(len(mz), lanes.voltage[0]))
    for precursor, lane in zip(mz, held, strict=True):
        holders = [n + 1 for n, w in enumerate(windows) if w.mz_low <= precursor < w.mz_high]
        assert lanes.ms2.windows_of(lane).tolist() == holders
        assert len(lanes.ms2.seconds_of(lane)) == len(holders) * len(SECONDS)
    for lane, members in enumerate(lanes.members(mz)):
        assert sorted(members) == np.flatnonzero(held == lane).tolist()


def test_the_scans_around_a_place_do_not_depend_on_the_other_places():
    slow, fast = Window(2, 400, 500), Window(2, 500, 600)
    peaks = peaks_of(scans_of(slow, SIGNALS, SECONDS[::3]), scans_of(fast, SIGNALS))
    axes = find_lanes(peaks).ms2
    places = Places(np.array([0, 1, -1]), np.array([40.0, 2.0, 40.0]), np.full(3, np.nan))
    together = surround(peaks, axes, places, 12.0, 3.0).scan
    for place, scans in enumerate(together):
        alone = surround(peaks, axes, Places(*(c[[place]] for c in places)), 12.0, 3.0).scan[0]
        assert scans[scans >= 0].tolist() == alone[alone >= 0].tolist()
        assert scans[len(scans) // 2] == alone[len(alone) // 2]
    assert (together >= 0).sum(axis=1).tolist() == [7, 10, 0]
