import numpy as np
import pytest

from maxdia_py.peaks.directory import make_directory, peak_range


@pytest.mark.parametrize("seed", range(3))
def test_a_range_holds_all_peaks_within_reach_and_few_others(seed):
    rng = np.random.default_rng(seed)
    spans = [(0, 1, 0), (300, 305, 400), (700, 700, 5), (50, 4000, 3000), (0, 1, 0), (90, 91, 1)]
    windows = [np.sort(rng.uniform(*span)).astype(np.float32) for span in spans]
    mz, offsets = np.concatenate(windows), np.cumsum([0, *map(len, windows)])
    directory, beside = make_directory(mz, offsets), []
    for window, (start, end) in enumerate(zip(offsets, offsets[1:], strict=False)):
        for at in np.float32([*rng.choice(mz, 150), 1, 700, 1e5]):
            ppm = np.float32(rng.uniform(1, 900))
            first, last = peak_range(directory, np.int64(window), at, ppm)
            is_inside = np.abs(mz[start:end].astype(float) / at - 1) * 1e6 <= ppm - 0.2
            assert start <= first <= last <= end
            assert set(start + np.flatnonzero(is_inside)) <= set(range(first, last))
            beside.append(last - first - is_inside.sum())
    assert np.mean(beside) < 2
