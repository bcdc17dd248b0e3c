"""Threads for one large pair. There are none unless a caller asks: workers each keep to a core."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

LEAST_PIXELS_PER_THREAD = 400_000

_threads = 1


def set_threads(count: int) -> None:
    global _threads
    _threads = max(1, count)


def threads() -> int:
    return _threads


def spread(step: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`step` of each item, in order, on the allowed threads. Kernels release the GIL."""
    if _threads == 1:
        return [step(item) for item in items]
    with ThreadPoolExecutor(_threads) as pool:
        return list(pool.map(step, items))


def share(step: Callable[[int, int], object], count: int, pixels: int) -> None:
    """Call `step(start, stop)` on ranges that cover 0 to `count`, one range for each thread.

    `pixels` is the size of the whole task: a small one is done sooner than a thread is started.
    """
    parts = min(_threads, count, pixels // LEAST_PIXELS_PER_THREAD)
    if parts <= 1:
        step(0, count)
    else:
        spread(lambda i: step(count * i // parts, count * (i + 1) // parts), range(parts))
