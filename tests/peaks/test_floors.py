import numpy as np
import pytest

from maxdia_py.peaks.floors import scan_floors
from maxdia_py.runs.model import WindowScans
from tests.peaks.mocks import MS2


def floors_of(*scans):
    intensity = np.concatenate(scans).astype(np.float32)
    offsets, index = np.cumsum([0, *map(len, scans)]), np.arange(len(scans))
    return scan_floors(
        WindowScans(MS2, 1.0 * index, index, offsets, intensity, intensity, np.zeros(0))
    )


@pytest.mark.parametrize(("centroids", "strays"), [(12, 1), (30, 3), (600, 0), (600, 25)])
@pytest.mark.parametrize("seed", range(3))
def test_strays_far_below_the_noise_do_not_move_the_floor(seed, centroids, strays):
    rng = np.random.default_rng(seed)
    scans = [gain * (1 + rng.exponential(0.5, centroids)) for gain in (100, 900, 250)]
    strayed = [rng.permutation(np.r_[s, s.min() / rng.uniform(3, 1000, strays)]) for s in scans]
    assert floors_of(*strayed) == pytest.approx([scan.min() for scan in scans])


def test_a_nearly_empty_scan_takes_the_floor_of_its_neighbours():
    noise = np.linspace(1, 2, 20)
    assert floors_of(100 * noise, [0.1], [], [1e6, 2e6], 500 * noise).tolist() == [
        100,
        200,
        300,
        400,
        500,
    ]


def test_a_window_without_noise_still_has_floors():
    assert floors_of([5, 9], [], [7]).tolist() == [5, 6, 7]
    assert floors_of([], []).tolist() == [1, 1]
