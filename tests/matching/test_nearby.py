import numpy as np
import pytest

from maxdia_py.matching.lanes import find_lanes
from maxdia_py.matching.nearby import find_nearby
from maxdia_py.matching.surroundings import Places, surround
from maxdia_py.runs.model import Window
from tests.matching.mocks import CALIBRATION
from tests.peaks.mocks import SECONDS, Signal, peaks_of, scans_of


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("tolerances", [1.0, 3.0, 300.0])
def test_the_peaks_nearby_are_those_of_an_exhaustive_search(seed, tolerances):
    rng = np.random.default_rng(seed)
    peaks = peaks_of(
        *(
            scans_of(Window(2, low, low + 100), map(Signal, *signals), SECONDS[turn::2])
            for turn, low in enumerate((400, 450))
            for signals in [rng.uniform([[500], [0]], [[501], [90]], (2, 200))]
        )
    )
    axes, limits = find_lanes(peaks).ms2, CALIBRATION.constraints(peaks)
    places = Places(rng.integers(-1, 3, 30), rng.uniform(0, 90, 30), np.full(30, np.nan))
    around, rows = surround(peaks, axes, places, 6.0, 3.0), rng.integers(0, 30, 400)
    mz = (rng.uniform(500, 501, (400, 4)) * (rng.random((400, 4)) < 0.7)).astype(np.float32)
    found = find_nearby(peaks, axes, limits, around, rows, mz, tolerances)

    scans, first = around.scan[:, :, None], peaks.first_scan
    elutes = ((scans >= first) & (scans < first + np.diff(peaks.point_offsets))).any(axis=1)
    ppm = (peaks.mz / mz[..., None].astype(float).clip(1) - 1) * 1e6
    margin = (10 * tolerances - np.abs(ppm)).reshape(mz.size, -1)
    margin[~np.repeat(elutes[rows], 4, axis=0)] = -np.inf
    assert len(found.ion) > 100 and (np.diff(found.ion.astype(int)) >= 0).all()
    assert len(set(zip(found.ion, found.peak, strict=True))) == len(found.ion)
    assert (margin[found.ion, found.peak] > -0.01).all()
    assert np.count_nonzero(margin[found.ion, found.peak] > 0.2) == np.count_nonzero(margin > 0.2)
    assert found.place.tolist() == rows[found.ion // 4].tolist()
    assert found.error == pytest.approx(ppm.reshape(mz.size, -1)[found.ion, found.peak], abs=0.01)
