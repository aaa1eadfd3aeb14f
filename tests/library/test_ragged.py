import numpy as np
import pytest

from maxdia_py.library import ragged


@pytest.mark.parametrize("seed", range(20))
def test_ragged_arrays_behave_like_lists_of_lists(seed):
    rng = np.random.default_rng(seed)
    lists = [rng.integers(-9, 9, rng.integers(4)).tolist() for _ in range(rng.integers(8))]
    offsets = ragged.offsets_of(np.array([len(row) for row in lists], np.int64))
    flat = np.array(sum(lists, []), np.int8)
    assert ragged.row_sums(offsets, flat).tolist() == [sum(row) for row in lists]
    mask = rng.random(len(lists)) < 0.5
    for rows in (slice(*rng.integers(-9, 9, 2)), slice(None, None, 2), mask, np.flatnonzero(mask)):
        own, items = ragged.take(offsets, rows, flat)
        taken = [items[start:end].tolist() for start, end in zip(own, own[1:], strict=False)]
        assert taken == [lists[row] for row in np.arange(len(lists))[rows]]
        assert not np.shares_memory(items, flat)
