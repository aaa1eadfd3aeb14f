import errno

import pytest

from maxdia_py.errors import InputError
from maxdia_py.pipeline.executor import Executor, RunFailure
from maxdia_py.pipeline.workers.this_machine import ThisMachine


def echo(value, threads):
    if isinstance(value, BaseException):
        raise value
    return value, threads


def map_runs(**values):
    arguments = {run: (value,) for run, value in values.items()}
    return Executor(ThisMachine(3)).map_runs(echo, arguments, "Echo")


def test_each_run_gets_its_arguments_and_all_threads():
    assert list(map_runs(b=1, a=2).items()) == [("b", (1, 3)), ("a", (2, 3))]


@pytest.mark.parametrize(
    "error", [InputError("cut"), ValueError("fault"), MemoryError(), PermissionError("denied")]
)
def test_one_failing_run_is_named_and_the_others_go_on(error, caplog):
    outcomes = map_runs(a=error, b=2)
    assert isinstance(outcomes["a"], RunFailure)
    assert outcomes["a"].bad_input == isinstance(error, InputError)
    assert outcomes["b"] == (2, 3)
    assert "run a failed" in caplog.text


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "full"), KeyboardInterrupt()])
def test_a_full_disk_or_an_interrupt_stops_everything(error):
    with pytest.raises(type(error)):
        map_runs(a=error, b=2)
