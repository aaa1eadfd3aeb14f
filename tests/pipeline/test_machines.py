"""Machines that lack something."""

import errno
import os
import sys

import pytest

from maxdia_py.cli import EXIT_BAD_INPUT, main
from maxdia_py.logs import collecting_warnings
from maxdia_py.storage.checkpoints import locked_store
from tests.conftest import EXAMPLE


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_gives_a_warning(number, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with collecting_warnings() as warnings, locked_store(tmp_path) as store:
        store.save("run", "stage", "key", {})
    assert store.has("run", "stage", "key")
    assert len(warnings.messages) == 1 and "no locks" in warnings.messages[0]


def test_xgboost_without_openmp_is_explained_before_any_work(tmp_path, monkeypatch, capsys):
    (tmp_path / "xgboost.py").write_text("raise ValueError('\\nlibxgboost.dylib is not loaded.')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "xgboost", raising=False)
    inputs = ["--library", EXAMPLE / "library.tsv", "--dia", EXAMPLE / "runs"]
    command = list(map(str, ["search", *inputs, "--out", tmp_path / "out"]))
    assert main(command) == EXIT_BAD_INPUT
    assert "brew install libomp" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
    assert main([*command, "--set", "classifier=linear", "--dry-run"]) == 0
