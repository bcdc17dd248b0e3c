"""Threads for one large pair. There are none unless a caller asks: workers each keep to a core."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

LEAST_PIXELS_PER_THREAD = 400_000

# Each thread has its own allowance, so that one caller's choice does not affect another's.
_allowed = ContextVar("threads", default=1)


def set_threads(count: int) -> None:
    _allowed.set(max(1, count))


def threads() -> int:
    return _allowed.get()


@contextmanager
def using(count: int | None) -> Iterator[None]:
    """Allow this many threads for a while. None stands for one on each core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    token = _allowed.set(max(1, count or cores or 1))
    try:
        yield
    finally:
        _allowed.reset(token)


def spread(step: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`step` of each item, in order, on the allowed threads. Kernels release the GIL."""
    count = threads()
    if count == 1:
        return [step(item) for item in items]
    with ThreadPoolExecutor(count, initializer=set_threads, initargs=(count,)) as pool:
        return list(pool.map(step, items))


def share(step: Callable[[int, int], object], count: int, pixels: int) -> None:
    """Call `step(start, stop)` on ranges that cover 0 to `count`, one range for each thread.

    `pixels` is the size of the whole task: a small one is done sooner than a thread is started.
    """
    parts = min(threads(), count, pixels // LEAST_PIXELS_PER_THREAD)
    if parts <= 1:
        step(0, count)
    else:
        spread(lambda i: step(count * i // parts, count * (i + 1) // parts), range(parts))
