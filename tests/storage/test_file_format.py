import numpy as np
import pytest

from maxdia_py.parallel import sharing_cores
from maxdia_py.storage import packing
from maxdia_py.storage.checkpoints import Store
from maxdia_py.storage.file_format import Packing


def stored(folder, arrays, how):
    store = Store(folder)
    store.save("run", "stage", "key", arrays, packing=how)
    assert store.has("run", "stage", "key")
    return store.load("run", "stage", "key").arrays, store.path_of("run", "stage", "key")


@pytest.mark.parametrize("seed", range(4))
def test_any_bits_come_back_from_packing_whatever_the_threads(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "VALUES_A_BLOCK", 100)
    monkeypatch.setattr(packing, "ROWS_A_BLOCK", 30)
    rng, arrays = np.random.default_rng(seed), {}
    for dtype in map(np.dtype, ("u1", "i2", "f4", "f8", "i8", "U3", "S3")):
        for shape in ((), (0,), (0, 3), (1,), (rng.integers(999),), (61, 7), (2, 9), (4, 3, 2)):
            bits = rng.bytes(int(np.prod(shape)) * dtype.itemsize)
            arrays[f"{dtype} {shape}"] = np.frombuffer(bits, dtype).reshape(shape)
    how, files = Packing(rising=[name for name in arrays if rng.random() < 0.5]), []
    for cores in (1, 3):
        with sharing_cores(cores):
            loaded, path = stored(tmp_path, arrays, how)
            for name, array in arrays.items():
                assert (loaded[name].dtype, loaded[name].shape) == (array.dtype, array.shape)
                assert loaded[name].tobytes() == array.tobytes()
        files.append(path.read_bytes())
    assert files[0] == files[1]


def test_rising_values_and_plain_columns_pack_small(tmp_path):
    rng = np.random.default_rng(0)
    arrays = {
        "offsets": np.cumsum(rng.integers(1, 5, 300_000)),
        "table": rng.integers(0, 4, (40_000, 9)).astype(np.float32),
    }
    loaded, path = stored(tmp_path, arrays, Packing(rising=["offsets"]))
    assert all(np.array_equal(loaded[name], arrays[name]) for name in arrays)
    assert path.stat().st_size < 0.1 * sum(array.nbytes for array in arrays.values())


def test_a_block_that_is_damaged_after_the_check_is_an_error(tmp_path):
    loaded, path = stored(tmp_path, {"mz": np.arange(50.0)}, Packing())
    path.write_bytes(bytes(8) + path.read_bytes()[8:])
    with pytest.raises(OSError, match="damaged"):
        loaded["mz"]


def test_a_shared_checkpoint_is_mapped_once(tmp_path):
    store = Store(tmp_path)
    store.save("run", "stage", "key", {"mz": np.zeros(1_000_000)})
    first, second, own = (
        store.load("run", "stage", "key", is_shared).arrays["mz"]
        for is_shared in (True, True, False)
    )
    assert np.shares_memory(first, second) and not np.shares_memory(first, own)
