import random
import threading
import time

import pytest

from maxdia_py.parallel import sharing_cores, stop_if_abandoned, thread_map

PATIENCE = 30


class Crowd:
    """Counts the threads that are at work at the same time."""

    def __init__(self):
        self.now = self.most = 0
        self._lock = threading.Lock()

    def work(self, seconds):
        with self._lock:
            self.now += 1
            self.most = max(self.most, self.now)
        time.sleep(seconds)
        with self._lock:
            self.now -= 1


def until_abandoned():
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        stop_if_abandoned()
        time.sleep(0.001)
    pytest.fail("the work went on")


@pytest.mark.parametrize("cores", [1, 2, 3, 8])
def test_nested_work_keeps_its_order_and_to_the_cores_and_gives_them_all_back(cores):
    rng, crowd = random.Random(cores), Crowd()

    def grown(depth):
        is_leaf = depth == 0 or rng.random() < 0.2
        return (
            rng.random() / 1000 if is_leaf else [grown(depth - 1) for _ in range(rng.randrange(6))]
        )

    def copied(tree):
        if isinstance(tree, list):
            return thread_map(copied, tree, 8)
        crowd.work(tree)
        return tree

    trees = [grown(3) for _ in range(10)]
    with sharing_cores(cores):
        assert copied(trees) == trees
        together = threading.Barrier(cores, timeout=PATIENCE)
        thread_map(lambda _: together.wait(), range(cores), cores)
    assert crowd.most <= cores


def test_a_call_keeps_to_its_own_limit_among_more_cores():
    crowd = Crowd()
    with sharing_cores(8):
        thread_map(crowd.work, [0.002] * 20, 2)
    assert crowd.most <= 2


@pytest.mark.parametrize("long_one", [0, 1])
def test_a_core_that_has_finished_helps_within_the_work_that_is_left(long_one):
    together = threading.Barrier(2, timeout=PATIENCE)

    def work(number):
        return sorted(thread_map(lambda _: together.wait(), "ab", 2)) if number == long_one else 0

    assert thread_map(work, [0, 1], 2)[long_one] == [0, 1]


def test_the_error_of_the_earliest_item_is_raised_even_if_it_comes_last():
    later_failed = threading.Event()

    def fail(number):
        if number == 0:
            later_failed.wait(PATIENCE)
            time.sleep(0.01)
        later_failed.set()
        raise ValueError(number)

    with pytest.raises(ValueError, match="0"):
        thread_map(fail, range(4), 2)


@pytest.mark.parametrize(("error", "place"), [(ValueError, 0), (KeyboardInterrupt, 1)])
def test_an_error_stops_later_work_and_an_interrupt_all(error, place):
    begun = threading.Event()

    def work(number):
        if number == place:
            begun.wait(PATIENCE)
            raise error
        thread_map(lambda _: (begun.set(), until_abandoned()), "abc", 2)

    started = time.monotonic()
    with pytest.raises(error):
        thread_map(work, [0, 1], 2)
    assert time.monotonic() - started < PATIENCE
