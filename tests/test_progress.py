import logging
import time

import pytest

from maxdia_py import progress as module
from maxdia_py.parallel import thread_map
from maxdia_py.progress import progress, progress_bars


@pytest.fixture
def hurried(monkeypatch):
    for name in ("FIRST_BAR", "FIRST_LINE", "LONGEST_SILENCE", "TICK"):
        monkeypatch.setattr(module, f"{name}_SECONDS", 0.01)


def wait_for(text, read):
    seen, deadline = "", time.monotonic() + 30
    while text not in seen and time.monotonic() < deadline:
        time.sleep(0.01)
        seen += read()
    assert text in seen


def test_short_work_shows_nothing(caplog, capsys):
    with caplog.at_level(logging.INFO), progress_bars(), progress("Sorting", 2):
        pass
    assert not caplog.text and not capsys.readouterr().err


def test_steps_are_counted_from_any_thread():
    with progress("Squaring", 100) as work:
        assert thread_map(work.counting(lambda n: n * n), range(100), 3)[-1] == 99 * 99
    assert work.done == 100


def test_without_a_terminal_long_work_is_logged_by_its_innermost_part(hurried, caplog):
    with caplog.at_level(logging.INFO), progress_bars(), progress("Predicting"):
        wait_for("Predicting: still working", lambda: caplog.text)
        with progress("Spectra", 4) as work:
            work.advance()
            wait_for("Spectra: 25 %", lambda: caplog.text)
            assert "Predicting" not in caplog.messages[-1]


def test_a_terminal_gets_a_bar(hurried, capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with progress_bars(), progress("Matching [red]", 2) as work:
        wait_for("Matching [red]", lambda: capsys.readouterr().err)
        work.advance()
        wait_for("50%", lambda: capsys.readouterr().err)
