import numpy as np
import pytest

from maxdia_py.quant.disk_matrix import DiskMatrix


def indices(rng, count):
    first, end = sorted(rng.integers(0, count + 2, 2))
    mask, picks = rng.random(count) < 0.5, rng.integers(-count, count, rng.integers(count))
    return [slice(first, end), slice(None), mask, picks]


@pytest.mark.parametrize("dtype", [np.float16, np.int32])
def test_it_holds_what_an_array_would(dtype, tmp_path):
    rng = np.random.default_rng(0)
    matrix, array = DiskMatrix((7, 50), dtype, tmp_path), np.zeros((7, 50), dtype)
    for _ in range(40):
        for rows in (rng.integers(-7, 7), *indices(rng, 7)[:3]):
            stretch = indices(rng, 50)[0]
            values = rng.integers(0, 99, array[rows, stretch].shape)
            matrix[rows, stretch] = array[rows, stretch] = values
            for columns in indices(rng, 50):
                assert np.array_equal(matrix[rows, columns], array[rows][..., columns])
    assert np.array_equal(list(matrix), array) and matrix[0].dtype == dtype


def test_it_refuses_what_lies_outside_and_leaves_no_file(tmp_path):
    matrix = DiskMatrix((2, 3), np.float32, tmp_path)
    for key in (2, (0, np.array([3]))):
        with pytest.raises(IndexError):
            matrix[key]
    del matrix
    assert not list(tmp_path.iterdir())
