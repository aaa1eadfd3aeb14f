import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from maxdia_py.errors import InputError
from maxdia_py.storage import file_format
from maxdia_py.storage.checkpoints import EXPERIMENT, Store, arrays_of, locked_store
from maxdia_py.storage.keys import fingerprint, key_of


class Pair(NamedTuple):
    mz: np.ndarray
    scan: np.ndarray


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path)


@pytest.mark.parametrize("rows", [0, 3, 700_000])
def test_arrays_come_back_equal_aligned_and_writable(store, rows):
    values = np.random.default_rng(rows).random((rows, 2))
    arrays = {
        "flags": values[:, 0] > 0.5,
        "strided": values[:, 1],
        "transposed": values.astype(np.float32).T,
        "text": np.array(["é", "PEPTIDE"]),
        "scalar": np.array(7),
        "empty": np.zeros((0, 4), np.int16),
    }
    store.save("run", "peaks", "k", arrays, {"count": np.int64(rows), "name": "é"})
    assert store.has("run", "peaks", "k")
    loaded = store.load("run", "peaks", "k")
    assert loaded.metadata == {"count": rows, "name": "é"}
    for name, array in loaded.arrays.items():
        np.testing.assert_array_equal(array, arrays[name], strict=True)
        assert array.flags.aligned and array.flags.writeable and array.flags.c_contiguous


def test_a_checkpoint_may_hold_metadata_alone(store):
    store.save(EXPERIMENT, "model", "k", {"none": np.zeros(0)}, {"kind": "linear"})
    assert store.load(EXPERIMENT, "model", "k").metadata == {"kind": "linear"}


def test_writing_to_a_mapped_array_leaves_the_file_alone(store):
    store.save("run", "peaks", "k", {"mz": np.zeros(1_000_000)})
    store.load("run", "peaks", "k").arrays["mz"][:] = 1
    assert not store.load("run", "peaks", "k").arrays["mz"].any()


def test_named_tuples_share_a_checkpoint_by_prefix(store):
    ms1, ms2 = Pair(np.ones(2), np.arange(2)), Pair(np.zeros(3), np.arange(3))
    store.save("run", "peaks", "k", arrays_of(ms1, "ms1.") | arrays_of(ms2, "ms2."))
    assert store.load("run", "peaks", "k").record(Pair, "ms2.").scan.tolist() == [0, 1, 2]


def test_any_cut_or_changed_byte_makes_a_checkpoint_missing(store):
    store.save("run", "peaks", "k", {"mz": np.arange(5.0)}, {"a": 1})
    path = store.path_of("run", "peaks", "k")
    whole = path.read_bytes()
    for place in range(len(whole)):
        flipped = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
        for damaged in (whole[:place], flipped):
            path.write_bytes(damaged)
            assert not store.has("run", "peaks", "k")


def test_a_newer_format_is_refused(store, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(file_format, "FORMAT_VERSION", file_format.FORMAT_VERSION + 1)
        store.save("run", "peaks", "k", {})
    with pytest.raises(InputError, match="newer maxdia-py"):
        store.has("run", "peaks", "k")


def test_objects_are_refused_and_leave_no_file(store):
    with pytest.raises(TypeError, match="names"):
        store.save("run", "peaks", "k", {"names": np.array(["a"], object)})
    assert not [path for path in store.folder.rglob("*") if path.is_file()]


def test_similar_owners_stay_apart_and_inside_the_store(store):
    owners = [EXPERIMENT, "experiment", "a b", "a_b", "A_b", "../x"]
    folders = {store.path_of(owner, "peaks", "k").parent for owner in owners}
    assert len({folder.name.lower() for folder in folders}) == len(owners)
    assert {folder.parent for folder in folders} == {store.folder}


def test_stale_keys_of_one_stage_are_removed(store):
    addresses = [("peaks", "old"), ("peaks", "new"), ("peaks.2", "old")]
    for stage, key in addresses:
        store.save("run", stage, key, {})
    store.remove_stale("run", "peaks", "new")
    assert [store.has("run", *address) for address in addresses] == [False, True, True]


def test_keys_depend_on_values_but_not_on_their_order_in_a_mapping():
    assert key_of({"a": 1, "b": 2}) == key_of({"b": 2, "a": 1}) != key_of({"a": 2, "b": 1})


def test_fingerprint_sees_new_content_behind_the_same_size_and_time(tmp_path):
    path = tmp_path / "run.mzML"
    found = set()
    for content in (b"a" * 100_000, b"a" * 99_999 + b"b"):
        path.write_bytes(content)
        os.utime(path, ns=(1, 1))
        found.add(fingerprint(path))
    assert len(found) == 2


def test_fingerprint_of_a_folder_follows_its_data_files_only(tmp_path):
    (tmp_path / "analysis.tdf").write_bytes(b"a")
    before = fingerprint(tmp_path)
    (tmp_path / "analysis.tdf-shm").write_bytes(b"a")
    assert fingerprint(tmp_path) == before
    (tmp_path / "analysis.tdf_bin").write_bytes(b"a")
    assert fingerprint(tmp_path) != before


def test_claiming_a_folder_removes_partial_files(store):
    store.save("run", "peaks", "k", {})
    partial = store.path_of("run", "peaks", "k").with_name(".partial-0123456789ab.checkpoint")
    partial.touch()
    with locked_store(store.out):
        assert not partial.exists()
        assert store.has("run", "peaks", "k")


def test_a_folder_is_refused_until_the_search_that_holds_it_is_killed(tmp_path):
    hold = (
        "import sys, pathlib; from maxdia_py.storage.checkpoints import locked_store\n"
        "with locked_store(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    )
    command = [sys.executable, "-c", hold, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(InputError, match="another search"), locked_store(tmp_path):
            pass
        holder.kill()
    with locked_store(tmp_path) as store:
        assert store.out == tmp_path
