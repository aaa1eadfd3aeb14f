import numpy as np

from maxdia_py.quant.coverage import find_coverage


def test_a_run_covers_only_the_times_and_masses_where_it_finds_precursors():
    rng = np.random.default_rng(0)
    time, mz = rng.random((2, 4000))
    found = rng.random((4000, 4)) < [0.9, 0.5, 0.9, 0.9]
    found[time > 0.3, 2] = found[mz < 0.5, 3] = False
    covered = find_coverage(found.T, [time, mz]).of(np.arange(4000))
    assert covered[:, :2].mean(axis=0).min() > 0.97
    assert covered[time > 0.3, 2].max() < 0.01 and covered[time < 0.27, 2].mean() > 0.7
    assert covered[mz < 0.5, 3].max() < 0.01 and covered[mz > 0.53, 3].mean() > 0.9
