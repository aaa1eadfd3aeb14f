"""One result taking the place of another."""

import errno
import os
from dataclasses import replace
from pathlib import Path

import pytest

import maxdia_py
from maxdia_py import InputError
from maxdia_py.atomic import write_text
from maxdia_py.output.folder import check_destination
from maxdia_py.output.writing import write_outcome
from tests.output.mocks import with_runs, written_to
from tests.output.test_results import contents

DERIVED = ("results.sdrf.tsv", "entrapment.txt", "plots/PEPTIDEK_2.png")


def add_derived(folder, text):
    for name in DERIVED:
        write_text(folder / name, text)


def hold_open(monkeypatch, path, after_the_check=False):
    """As Windows does, refuse to rename or replace the file."""
    original = os.replace

    def refusing(source, target):
        if path in (Path(source), Path(target)) and not (after_the_check and source == target):
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        original(source, target)

    monkeypatch.setattr(os, "replace", refusing)


def test_what_was_made_from_earlier_results_is_kept_out_of_the_way(outcome, tmp_path):
    write_outcome(written_to(outcome, tmp_path))
    for number in "12":
        add_derived(tmp_path, f"edit {number}")
        write_outcome(written_to(outcome, tmp_path))
    for name in DERIVED:
        assert not (tmp_path / name).exists()
        kept = [(tmp_path / "earlier" / number / name).read_text() for number in "12"]
        assert kept == ["edit 1", "edit 2"]
    assert not list(tmp_path.rglob(".partial-*"))


def test_inputs_and_the_files_of_a_folder_without_a_result_stay(outcome, tmp_path):
    add_derived(tmp_path, "mine")
    write_outcome(written_to(outcome, tmp_path))
    assert all((tmp_path / name).exists() for name in DERIVED)
    sdrf = tmp_path / "results.sdrf.tsv"
    sdrf.write_bytes(outcome.plan.design.sdrf.read_bytes())
    write_outcome(written_to(outcome, tmp_path, design=replace(outcome.plan.design, sdrf=sdrf)))
    assert sdrf.exists() and not (tmp_path / "plots").exists()


@pytest.mark.parametrize("name", ["txt/proteinGroups.txt", "results.sdrf.tsv"])
def test_an_open_file_is_named_and_the_old_result_stays_whole(name, outcome, tmp_path, monkeypatch):
    write_outcome(written_to(outcome, tmp_path))
    add_derived(tmp_path, "edit")
    before, later = contents(tmp_path), written_to(with_runs(outcome, [0]), tmp_path)
    with (
        monkeypatch.context() as patch,
        pytest.raises(InputError, match=f"{Path(name).name}.*close"),
    ):
        hold_open(patch, tmp_path / name)
        check_destination(later.plan)
    with (
        monkeypatch.context() as patch,
        pytest.raises(InputError, match=f"{Path(name).name}.*close"),
    ):
        hold_open(patch, tmp_path / name, after_the_check=True)
        write_outcome(later)
    assert contents(tmp_path) == before
    write_outcome(later)
    assert len(maxdia_py.load(tmp_path).summary) == 2


def test_any_other_open_file_is_named_too(tmp_path, monkeypatch):
    write_text(tmp_path / "library.tsv", "old")
    hold_open(monkeypatch, tmp_path / "library.tsv")
    with pytest.raises(PermissionError, match="close it.*library.tsv"):
        write_text(tmp_path / "library.tsv", "new")
    assert list(contents(tmp_path).values()) == [b"old"]
