import errno
import logging
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from maxdia_py.errors import InputError
from maxdia_py.logs import collecting_warnings
from maxdia_py.pipeline.executor import Executor, RunFailure
from maxdia_py.pipeline.workers import cluster as cluster_module
from tests.pipeline.dask_cluster import dask_cluster, wait_until

pytest.importorskip("distributed")


def echo(value, threads):
    logging.getLogger("maxdia_py.example").warning("working on %s", value)
    if isinstance(value, Exception):
        raise value
    return value, threads


def die_once(marker, threads):
    if not marker.exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return "done"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask")) as running:
        yield running


@pytest.fixture
def map_runs(cluster, tmp_path):
    def on_cluster(task, out=tmp_path, **values):
        with cluster_module.connect(cluster.address, out, 1) as workers:
            arguments = {run: (value,) for run, value in values.items()}
            return Executor(workers).map_runs(task, arguments, "Test")

    return on_cluster


def test_results_failures_and_log_lines_come_back_from_the_workers(map_runs, caplog):
    outcomes = map_runs(echo, a=1, b=InputError("cut"), c=3)
    assert outcomes == {"a": (1, 1), "b": RunFailure("b", "cut", bad_input=True), "c": (3, 1)}
    assert caplog.text.count("working on 3") == 1


def test_the_workers_warnings_join_the_list_in_the_order_of_the_runs(map_runs):
    with collecting_warnings() as warnings:
        map_runs(echo, a=3, b=1, c=2, d=1)
    assert warnings.messages == ("working on 3", "working on 1", "working on 2")


def test_a_full_disk_on_a_worker_stops_the_search(map_runs):
    with pytest.raises(OSError, match="full"):
        map_runs(echo, a=OSError(errno.ENOSPC, "full"))


def test_a_worker_that_does_not_see_the_output_folder_stops_the_search(map_runs, tmp_path):
    with pytest.raises(InputError, match="does not see the output folder"):
        map_runs(echo, out=tmp_path / "elsewhere", a=1)


def test_a_worker_of_another_version_stops_the_search(map_runs, monkeypatch):
    monkeypatch.setattr(cluster_module, "package_digest", lambda: "other code")
    with pytest.raises(InputError, match="same version"):
        map_runs(echo, a=1)


def test_the_task_of_a_killed_worker_is_done_again(map_runs, tmp_path):
    assert map_runs(die_once, a=tmp_path / "died") == {"a": "done"}


def die_if_guilty(is_guilty, threads):
    if is_guilty:
        os.kill(os.getpid(), signal.SIGKILL)
    return "done"


def test_only_the_run_that_kills_workers_fails(tmp_path):
    arguments = {run: (run == "a",) for run in "abcd"}
    with (
        dask_cluster(tmp_path, workers=1, allowed_failures=0) as running,
        cluster_module.connect(running.address, tmp_path, 1) as workers,
        ThreadPoolExecutor(1) as pool,
    ):
        search = pool.submit(Executor(workers).map_runs, die_if_guilty, arguments, "Test")
        while wait_until(lambda: search.done() or running.workers[-1].poll()) and not search.done():
            running.add_worker()
        outcomes = search.result()
    assert "died" in outcomes.pop("a").message
    assert outcomes == dict.fromkeys("bcd", "done")
    assert len(running.workers) <= 3 and not list(tmp_path.glob(".partial-*"))


def test_a_missing_extra_is_named(monkeypatch, tmp_path, cluster):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="`cluster` extra"):
        with cluster_module.connect(cluster.address, tmp_path, 1):
            pass
