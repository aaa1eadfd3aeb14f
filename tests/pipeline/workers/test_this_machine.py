import errno
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing

import psutil
import pytest

from maxdia_py.errors import InputError
from maxdia_py.logs import collecting_warnings
from maxdia_py.pipeline.executor import Executor, RunFailure
from maxdia_py.pipeline.workers import this_machine
from maxdia_py.pipeline.workers.this_machine import ThisMachine
from tests.pipeline.dask_cluster import CHECKOUT, wait_until

log = logging.getLogger("maxdia_py.example")
GB = 10**9
posix_only = pytest.mark.skipif(os.name != "posix", reason="uses signals")


@pytest.fixture(autouse=True)
def memory_for_two_runs(monkeypatch):
    monkeypatch.setattr(this_machine, "BYTES_A_THREAD", 1000 * GB)
    monkeypatch.setattr(this_machine, "free_memory", lambda _: 30 * GB)


@pytest.fixture(scope="module")
def many_cores():
    with closing(ThisMachine(9)) as machine:
        yield machine


def map_runs(machine, task, gigabytes=10, **values):
    arguments = {run: (value,) for run, value in values.items()}
    return Executor(machine, gigabytes * GB).map_runs(task, arguments, "Test")


def echo(value, threads):
    print("stray output")
    log.warning("working on %s", value)
    if isinstance(value, Exception):
        raise value
    return os.getpid(), threads


def die(marker, threads):
    """Once if there is a marker to leave, and else every time."""
    if not (marker and marker.exists()):
        if marker:
            marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return "done"


def linger(marker, threads):
    marker.with_suffix(f".{os.getpid()}").touch()
    time.sleep(600)


def test_runs_go_side_by_side_and_warn_in_their_own_order():
    second_ended = threading.Event()

    def task(name, threads):
        assert name == "second" or second_ended.wait(30)
        log.warning(name)
        second_ended.set()

    with collecting_warnings() as warnings:
        assert map_runs(ThisMachine(2), task, a="first", b="second") == {"a": None, "b": None}
    assert warnings.messages == ("first", "second")


@pytest.mark.parametrize("threads", [2, 9])
def test_runs_that_do_not_fit_together_go_in_turn_with_all_threads(threads):
    def task(_, threads):
        return threading.get_ident(), threads

    outcomes = map_runs(ThisMachine(threads), task, gigabytes=20, a=1, b=2, c=3)
    assert set(outcomes.values()) == {(threading.get_ident(), threads)}


def test_a_run_that_lacks_memory_beside_others_is_tried_alone():
    tried = []

    def task(name, threads):
        tried.append(name)
        if tried.count("a") == 1 and name == "a":
            raise MemoryError

    assert map_runs(ThisMachine(2), task, a="a", b="b") == {"a": None, "b": None}
    assert tried[2:] == ["a"]


def test_many_cores_are_shared_out_among_processes(many_cores):
    with collecting_warnings() as warnings:
        outcomes = map_runs(many_cores, echo, a=3, b=1, c=2)
    processes, threads = zip(*outcomes.values(), strict=True)
    assert os.getpid() not in processes and len(set(processes)) == 2
    assert (sorted(threads[:2]), threads[2]) == ([4, 5], 9)
    assert warnings.messages == ("working on 3", "working on 1", "working on 2")
    assert many_cores.cpu_seconds > 0


def test_a_process_reports_a_bad_run_and_a_full_disk(many_cores):
    outcomes = map_runs(many_cores, echo, a=InputError("cut"), b=1)
    assert outcomes["a"] == RunFailure("a", "cut", bad_input=True)
    with pytest.raises(OSError, match="full"):
        map_runs(many_cores, echo, a=1, b=OSError(errno.ENOSPC, "full"))


@posix_only
def test_only_the_run_that_kills_its_process_alone_as_well_fails(many_cores, tmp_path):
    outcomes = map_runs(many_cores, die, a=None, b=tmp_path / "died")
    assert "killed" in outcomes["a"].message and outcomes["b"] == "done"


@posix_only
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_workers_end_with_the_search(name, tmp_path):
    program = (
        "import pathlib, signal, sys; from tests.pipeline.workers.test_this_machine import *\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "path = pathlib.Path(sys.argv[1]); map_runs(ThisMachine(9), linger, 0.1, a=path, b=path)"
    )
    command = [sys.executable, "-c", program, tmp_path / "started"]
    with subprocess.Popen(command, cwd=CHECKOUT, stderr=subprocess.DEVNULL) as search:
        wait_until(lambda: len(list(tmp_path.iterdir())) == 2 or search.poll() is not None)
        workers = [psutil.Process(int(path.suffix[1:])) for path in tmp_path.iterdir()]
        search.send_signal(getattr(signal, name))

    def has_ended(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert len(workers) == 2
    wait_until(lambda: all(map(has_ended, workers)))
