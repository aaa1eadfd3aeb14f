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


@pytest.mark.parametrize("seed", range(3))
def test_stretches_are_what_slicing_gives(seed):
    rng = np.random.default_rng(seed)
    starts, lengths = rng.integers(0, 80, 40), rng.integers(0, 21, 40)
    columns = [rng.uniform(0, 200, 200).astype(kind)[::2] for kind in ("?", "u2", "f4", "i8")]
    offsets, *copies = ragged.stretches(starts, lengths, *columns)
    assert np.diff(offsets).tolist() == lengths.tolist()
    for column, copy in zip(columns, copies, strict=True):
        expected = np.concatenate([column[a : a + n] for a, n in zip(starts, lengths, strict=True)])
        np.testing.assert_array_equal(copy, expected, strict=True)
        np.testing.assert_array_equal(column[ragged.ranges(starts, lengths)], expected)
        assert column.flags.writeable


@pytest.mark.parametrize(("start", "length"), [(-1, 2), (9, 2), (3, -1)])
def test_a_stretch_outside_its_array_is_refused(start, length):
    with pytest.raises(IndexError):
        ragged.stretches(np.array([0, start]), np.array([5, length]), np.arange(10))
