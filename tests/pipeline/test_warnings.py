"""The one list of warnings."""

import html
import json
import logging
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import maxdia_py
from maxdia_py.cli import main
from maxdia_py.logs import collecting_warnings
from maxdia_py.pipeline import reporting, run_tasks
from maxdia_py.planning import arguments
from maxdia_py.storage.checkpoints import Store
from maxdia_py.storage.slots import Slot
from tests.conftest import EXAMPLE

log = logging.getLogger("maxdia_py.example")
LIBRARY, RUN = EXAMPLE / "library.tsv", EXAMPLE / "runs" / "A1.mzML"


def warn_in(monkeypatch, module, name, message):
    original = getattr(module, name)

    def warning_twice(*values, **options):
        log.warning(message)
        log.warning(message)
        return original(*values, **options)

    monkeypatch.setattr(module, name, warning_twice)


def test_each_warning_is_shown_once_in_every_place_also_after_resuming(
    tmp_path, monkeypatch, capsys
):
    said = ["While planning <100%>.", "In a stored stage.", "While exporting."]
    warn_in(monkeypatch, arguments, "plan_runs", said[0])
    warn_in(monkeypatch, run_tasks, "turn_into_peaks", said[1])
    warn_in(monkeypatch, reporting, "export", said[2])
    command = ["search", "--library", LIBRARY, "--dia", RUN, "--out", tmp_path, "--threads", 1]
    for _ in range(2):
        assert main(list(map(str, command))) == 0
        monkeypatch.setattr(run_tasks, "turn_into_peaks", None)  # the second time it is stored
        summary, page = capsys.readouterr().out, (tmp_path / "report.html").read_text("utf-8")
        assert maxdia_py.load(tmp_path).warnings == said
        assert json.loads((tmp_path / "result.json").read_text())["warnings"] == said
        for message in said:
            assert summary.count(message) == page.count(html.escape(message)) == 1
            assert message in (tmp_path / "log.txt").read_text()
        (tmp_path / "log.txt").unlink()


def test_a_fasta_of_another_species_is_in_the_list_of_a_caller_who_logs_only_errors(
    tmp_path, caplog
):
    (tmp_path / "other.fasta").write_text(">sp|X1|X1_OTHER\nMKAAVLDCGTTVEFRLLEAGDVTNK\n")
    with caplog.at_level(logging.ERROR, "maxdia_py"):
        result = maxdia_py.search(LIBRARY, RUN, tmp_path / "out", fasta=tmp_path / "other.fasta")
        assert logging.getLogger("maxdia_py").level == logging.ERROR
    assert any("FASTA" in warning for warning in result.warnings)


def test_searches_that_overlap_in_one_process_keep_their_own_warnings(caplog):
    both_started, first_ended = threading.Barrier(2), threading.Event()

    def search(name):
        with collecting_warnings() as warnings:
            both_started.wait()
            log.warning("%s early", name)
            both_started.wait()
            if name == "second":
                first_ended.wait()
                log.warning("second late")
        first_ended.set()
        return warnings.messages

    with caplog.at_level(logging.ERROR, "maxdia_py"), ThreadPoolExecutor(2) as pool:
        found = list(pool.map(search, ["first", "second"]))
        assert logging.getLogger("maxdia_py").level == logging.ERROR
    assert found == [("first early",), ("second early", "second late")]


@pytest.mark.parametrize("inner_is_stored", [False, True])
def test_a_stage_keeps_the_warnings_of_the_stages_within_it(inner_is_stored, tmp_path):
    outer, inner = (Slot(Store(tmp_path), "run", stage, "key") for stage in ("outer", "inner"))

    def compute_inner():
        if not inner.is_filled():
            log.warning("inner")
            inner.fill({})

    with collecting_warnings():
        log.warning("before")
        if inner_is_stored:
            compute_inner()
        assert not outer.is_filled()
        compute_inner()
        outer.fill({})
    with collecting_warnings() as resumed:
        assert outer.is_filled()
    assert resumed.messages == ("inner",)
