import errno
import json
import shutil
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import maxdia_py
from maxdia_py import InputError
from maxdia_py.output import writing
from tests.conftest import EXAMPLE
from tests.output.mocks import with_runs, written_to


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_moved_folder_loads_with_the_same_tables(example_search, example_copy):
    shutil.rmtree(example_copy / "checkpoints")
    loaded = maxdia_py.load(str(example_copy))
    for name in ("evidence", "peptides", "protein_groups", "summary"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(example_search, name))
    assert "4 runs" in repr(loaded) and not loaded.failed_runs


@pytest.mark.parametrize(
    ("manifest", "remedy"),
    [
        (None, "no finished search"),
        ("{", "damaged"),
        ("[]", "damaged"),
        (json.dumps({"format_version": 99}), "Upgrade"),
        (json.dumps({"format_version": 1, "complete": False}), "Repeat its command"),
    ],
)
def test_what_is_no_finished_search_is_refused(manifest, remedy, tmp_path):
    if manifest:
        (tmp_path / "result.json").write_text(manifest)
    with pytest.raises(InputError, match=remedy):
        maxdia_py.load(tmp_path)


@pytest.mark.parametrize("kept", [slice(0), slice(2000), slice(2000, None)])
def test_a_damaged_table_is_named(kept, example_copy):
    path = example_copy / "parquet" / "evidence.parquet"
    path.write_bytes(path.read_bytes()[kept])
    with pytest.raises(InputError, match="evidence.parquet.*damaged"):
        maxdia_py.load(example_copy).table("evidence")


@pytest.mark.parametrize(
    ("name", "remedy"), [("proteins", "proteinGroups"), ("fragments", "write_fragment_table")]
)
def test_asking_for_a_table_that_is_not_there_says_what_to_do(name, remedy, example_search):
    with pytest.raises(InputError, match=remedy):
        example_search.table(name)


def test_a_later_search_replaces_all_files_and_never_leaks_into_an_open_result(outcome, tmp_path):
    writing.write_outcome(written_to(outcome, tmp_path))
    (tmp_path / "results.mzTab").write_text("of the first search")
    first = maxdia_py.load(tmp_path)
    writing.write_outcome(written_to(with_runs(outcome, [0]), tmp_path))
    assert not (tmp_path / "results.mzTab").exists()
    assert len(first.summary) == 4 and len(maxdia_py.load(tmp_path).summary) == 2
    with pytest.raises(InputError, match="Open it again"):
        first.table("proteinMatrix")


def test_a_full_disk_leaves_the_earlier_result_whole(outcome, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    writing.write_outcome(written_to(outcome, tmp_path))
    before = contents(tmp_path)
    monkeypatch.setattr(writing, "write_resolved_mqpar", fail)
    with pytest.raises(OSError, match="No space"):
        writing.write_outcome(written_to(with_runs(outcome, [0]), tmp_path))
    assert contents(tmp_path) == before


def test_a_run_that_cannot_be_written_leaves_no_pieces_of_the_others(outcome, tmp_path):
    def all_but_the_last(task, arguments):
        writing.one_by_one(task, arguments[:-1])
        assert len(contents(tmp_path)) > len(before)
        raise InputError("a worker died")

    writing.write_outcome(written_to(outcome, tmp_path))
    before = contents(tmp_path)
    with pytest.raises(InputError, match="a worker died"):
        writing.write_outcome(written_to(outcome, tmp_path), all_but_the_last)
    assert contents(tmp_path) == before


def test_anothers_tables_are_not_replaced_and_no_work_starts(tmp_path):
    (tmp_path / "txt").mkdir()
    (tmp_path / "txt" / "evidence.txt").write_text("MaxQuant's")
    with pytest.raises(InputError, match="evidence.txt.*another folder"):
        maxdia_py.search(EXAMPLE / "library.tsv", EXAMPLE / "runs", tmp_path)
    assert list(contents(tmp_path).values()) == [b"MaxQuant's"]


def test_the_library_of_a_search_is_not_replaced_by_its_output(tmp_path):
    library = shutil.copy(EXAMPLE / "library.tsv", tmp_path)
    with pytest.raises(InputError, match="library.tsv"):
        maxdia_py.search(library, EXAMPLE / "runs", tmp_path / "out", library_out=library)
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_run_whose_name_is_not_utf8_is_refused_before_the_search(tmp_path):
    run = shutil.copy(EXAMPLE / "runs" / "A1.mzML", tmp_path / "caf\udce9.mzML")
    with pytest.raises(InputError, match="Rename"):
        maxdia_py.search(EXAMPLE / "library.tsv", run, tmp_path / "out")


def test_a_result_without_msms_says_so(example_copy):
    (example_copy / "parquet" / "msms.parquet").unlink()
    with pytest.raises(InputError, match="no table msms"):
        maxdia_py.load(example_copy).table("msms")


def test_anndata_holds_experiments_by_groups(awkward_search, monkeypatch):
    try:
        import anndata  # noqa: F401
    except ImportError:  # it is no part of the test extra, since it would hold pandas back
        stand_in = SimpleNamespace(AnnData=lambda X, **parts: SimpleNamespace(X=X, **parts))
        monkeypatch.setitem(sys.modules, "anndata", stand_in)
    data, matrix = awkward_search.to_anndata(), awkward_search.table("proteinMatrix")
    assert data.obs["Condition"].to_dict() == {
        "sample 1": "+drug",
        "sample 2": "none",
        "sample 3": "none",
    }
    np.testing.assert_array_equal(data.X.T, matrix.filter(like="LFQ intensity "))
    assert data.var.index.tolist() == matrix["Majority protein IDs"].tolist()
    assert data.var["Precursors"].tolist() == matrix["Precursors"].tolist()


def test_anndata_names_its_extra(example_search, monkeypatch):
    monkeypatch.setitem(sys.modules, "anndata", None)
    with pytest.raises(InputError, match="`anndata` extra"):
        example_search.to_anndata()
