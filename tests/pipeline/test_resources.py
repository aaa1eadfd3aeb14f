"""Disk space: the check before a search, `maxdia-py clean`, and what timings.json says."""

import json
import shutil
from types import SimpleNamespace

import pytest

import maxdia_py
from maxdia_py.cli import EXIT_BAD_INPUT, main
from maxdia_py.logs import collecting_warnings
from maxdia_py.pipeline.resources import check_disk_space
from maxdia_py.pipeline.stopwatch import serial_share
from maxdia_py.planning.arguments import make_plan
from maxdia_py.storage.checkpoints import Store, locked_store
from tests.conftest import EXAMPLE


def leave_free(monkeypatch, size):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=10**12, free=size))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_full_disk_is_refused_before_any_work(tmp_path, monkeypatch, capsys):
    leave_free(monkeypatch, 100_000)
    inputs = ["--library", EXAMPLE / "library.tsv", "--dia", EXAMPLE / "runs"]
    assert main(list(map(str, ["search", *inputs, "--out", tmp_path / "out"]))) == EXIT_BAD_INPUT
    assert "0.1 MB are free" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("share", "warnings"), [(1, 1), (10, 0)])
def test_a_tight_disk_gives_a_warning(share, warnings, example_search, tmp_path, monkeypatch):
    leave_free(monkeypatch, 0.9 * share * sum(map(len, contents(example_search.folder).values())))
    with collecting_warnings() as said:
        check_disk_space(make_plan(EXAMPLE / "library.tsv", EXAMPLE / "runs", out=tmp_path))
    assert len(said.messages) == warnings


def test_clean_says_what_is_lost_and_deletes_the_checkpoints_alone(example_copy, capsys):
    (example_copy / "checkpoints" / "experiment" / "notes.txt").write_text("mine")
    kept = {p: data for p, data in contents(example_copy).items() if p.suffix != ".checkpoint"}
    assert main(["clean", str(example_copy)]) == 0
    said = capsys.readouterr().out
    assert said.index("traces can no longer be drawn") < said.index("Freed")
    assert contents(example_copy) == kept
    result = maxdia_py.load(example_copy)
    with pytest.raises(maxdia_py.InputError, match="Repeat the search"):
        result.traces(result.evidence["Sequence"][0])
    assert main(["clean", str(example_copy)]) == 0
    assert "no checkpoints" in capsys.readouterr().out


def test_clean_deletes_nothing_if_declined_in_use_or_unfinished(example_copy, monkeypatch):
    command, before = ["clean", str(example_copy)], Store(example_copy).files()
    assert main([*command, "--dry-run"]) == 0
    monkeypatch.setattr("sys.stdin", SimpleNamespace(isatty=lambda: True))
    monkeypatch.setattr("builtins.input", lambda _: "")
    assert main(command) == 0
    with locked_store(example_copy):
        assert main([*command, "--yes"]) == EXIT_BAD_INPUT
    (example_copy / "result.json").unlink()
    assert main([*command, "--yes"]) == EXIT_BAD_INPUT
    assert Store(example_copy).files() == before != []


def test_the_serial_share_is_that_of_amdahls_law(example_search):
    assert serial_share(wall=10 + 90 / 4, cpu=100, threads=4) == pytest.approx(0.1)
    timings = json.loads((example_search.folder / "timings.json").read_text())
    assert (timings["threads"], timings["serial_share"]) == (1, None)
    assert 0 < timings["seconds"]["Matching"] < timings["wall_seconds"]
