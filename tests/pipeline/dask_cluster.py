"""A real `dask scheduler` and `dask worker` processes on the loopback interface."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

CHECKOUT = Path(__file__).parents[2]
PATIENCE_SECONDS = 300


class DaskCluster(NamedTuple):
    address: str
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]
    add_worker: Callable[[], None]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return outcome


@contextmanager
def dask_cluster(folder, workers=2, allowed_failures=3):
    from distributed import Client

    processes = []

    def start(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with (folder / f"dask-{len(processes)}.log").open("w") as log:
            command = [sys.executable, "-m", "dask", *map(str, arguments), *local]
            environment = os.environ | {"PYTHONPATH": str(CHECKOUT)}
            environment["DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES"] = str(allowed_failures)
            processes.append(subprocess.Popen(command, stderr=log, cwd=folder, env=environment))
        return processes[-1]

    try:
        contact = folder / "scheduler.json"
        scheduler = start("scheduler", "--port", 0, "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        options = ["--nthreads", 1, "--no-nanny", "--local-directory", folder]
        started = [start("worker", address, *options) for _ in range(workers)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=PATIENCE_SECONDS)
        yield DaskCluster(
            address, scheduler, started, lambda: started.append(start("worker", address, *options))
        )
    finally:
        for process in processes:
            process.kill()
            process.wait()
