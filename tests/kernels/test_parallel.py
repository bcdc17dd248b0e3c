import threading
import time

import pytest

from iqaserve.kernels import parallel


@pytest.fixture(autouse=True)
def four_threads():
    parallel.set_threads(4)
    yield
    parallel.set_threads(1)


@pytest.mark.parametrize(
    ("count", "pixels", "parts"), [(100, 10**8, 16), (3, 10**8, 3), (10, 100, 1)]
)
def test_shares_cover_the_work_once(count, pixels, parts):
    shares = []
    parallel.share(lambda start, stop: shares.append(range(start, stop)), count, pixels)
    assert len(shares) == parts
    assert sorted(item for share in shares for item in share) == list(range(count))


def test_results_keep_their_order_and_errors_reach_the_caller():
    assert parallel.spread(lambda n: 12 // n, [1, 2, 3, 4, 6]) == [12, 6, 4, 3, 2]
    with pytest.raises(ZeroDivisionError):
        parallel.spread(lambda n: 12 // n, [1, 0])


def test_nested_work_keeps_its_order_and_uses_exactly_the_allowed_threads():
    seen, together = set(), threading.Barrier(3, timeout=30)

    def inner(number):
        seen.add(threading.get_ident())
        together.wait()
        return number

    # The first task ends at once, so its thread must help with the second one's parts.
    with parallel.using(3):
        found = parallel.spread(lambda count: parallel.spread(inner, range(count)), [0, 9])
    assert (found, len(seen)) == ([[], list(range(9))], 3)


def test_a_waiting_thread_takes_no_task_that_needs_its_lock():
    lock = threading.Lock()

    def task(_):
        assert lock.acquire(timeout=30)
        parallel.spread(time.sleep, [0.001, 0.01, 0.001])
        lock.release()

    with parallel.using(3):
        parallel.spread(task, range(8))


def test_an_error_stops_the_work_and_leaves_no_thread():
    before, started = threading.active_count(), []

    def task(number):
        started.append(number)
        time.sleep(0.01)
        raise ValueError(number)

    with pytest.raises(ValueError, match=r"[01]"), parallel.using(2):
        parallel.spread(task, range(50))
    assert (len(started) <= 2, threading.active_count()) == (True, before)


def test_set_threads_alone_is_enough():
    together = threading.Barrier(2, timeout=30)
    with parallel.using(1):
        parallel.set_threads(2)
        assert set(parallel.both(together.wait, together.wait)) == {0, 1}
