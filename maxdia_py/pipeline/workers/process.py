"""A worker process on this machine. Tasks and replies travel through its standard streams.

It is a fresh interpreter. A fork would be unsafe beside threads, and `multiprocessing` would run
the caller's script again.
"""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

import psutil

from maxdia_py.errors import InputError
from maxdia_py.parallel import stop_if_abandoned
from maxdia_py.pipeline.tasks import Reply, attempt_elsewhere
from maxdia_py.process_setup import ONE_THREAD_LIBRARIES, check_xgboost, own_process

# An interrupt reaches the whole process group, and is for the search to act on.
_PROGRAM = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"from {__name__} import serve; serve()"
)


class WorkerProcess:
    """Starts with its first task, and again after it has died or was closed."""

    def __init__(self) -> None:
        self.cpu_seconds = 0.0
        self._process: subprocess.Popen[bytes] | None = None
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    @property
    def resident_bytes(self) -> int:
        with suppress(psutil.Error):
            return psutil.Process(self._process.pid).memory_info().rss if self._process else 0
        return 0

    def attempt(
        self, task: Callable[..., Any], run: str, arguments: tuple[Any, ...], threads: int
    ) -> Reply | None:
        """None if the process died."""
        try:
            answer = self._exchange((task, run, arguments, threads))
        except BaseException:
            self.close()
            raise
        if answer is None:
            self.close()
            return None
        reply, cpu_seconds = answer
        self.cpu_seconds += cpu_seconds
        if isinstance(reply, Exception):
            raise reply
        return reply

    def close(self) -> None:
        """A task that is cut off leaves nothing but a partial file, as any kill does."""
        if process := self._process:
            self._process = None
            process.kill()
            process.wait()
            with suppress(OSError):
                _input_of(process).close()

    def _exchange(self, request: tuple[Any, ...]) -> Any:
        if not self.is_running:
            self._start()
        assert self._process is not None
        with suppress(OSError):  # if the process has just died, its stream of replies says so
            _send(request, _input_of(self._process))
        while True:
            stop_if_abandoned()
            with suppress(queue.Empty):
                return self._replies.get(timeout=0.2)

    def _start(self) -> None:
        self.close()
        search_path = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD_LIBRARIES | search_path,
        )
        assert self._process.stdout is not None
        replies = self._replies = queue.SimpleQueue()
        _listen(self._process.stdout, replies, at_end=lambda: replies.put(None))


def serve() -> None:
    """The worker's side. It ends at once with the search, also if that is killed."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not get among the replies
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    _listen(os.fdopen(os.dup(0), "rb"), requests, at_end=lambda: os._exit(0))
    own_process()
    with suppress(InputError):  # a search that needs it has said so
        check_xgboost()
    counted = 0.0
    while True:
        task, run, arguments, threads = requests.get()
        reply: Reply | Exception
        try:
            reply = attempt_elsewhere(task, run, arguments, threads)
        except Exception as error:
            reply = error
        spent = time.process_time() - counted
        counted += spent
        _send((reply, spent), replies)


def _input_of(process: subprocess.Popen[bytes]) -> IO[bytes]:
    assert process.stdin is not None
    return process.stdin


def _send(message: Any, stream: IO[bytes]) -> None:
    stream.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    stream.flush()


def _listen(stream: IO[bytes], messages: queue.SimpleQueue[Any], at_end: Callable[[], Any]) -> None:
    def listen() -> None:
        try:
            with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
                while True:
                    messages.put(pickle.load(stream))
        finally:
            at_end()

    threading.Thread(target=listen, daemon=True).start()
