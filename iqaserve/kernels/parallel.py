"""Threads for one large pair. There are none unless a caller asks: workers each keep to a core."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from iqaserve.kernels.limits import usable_cores
from iqaserve.kernels.team import Team

Item = TypeVar("Item")
Result = TypeVar("Result")

LEAST_PIXELS_PER_THREAD = 400_000
# With several parts for each thread, one that starts late or runs slowly delays the others less.
_PARTS_PER_THREAD = 4

# Each caller has its own allowance and team, so that its choice does not affect another's.
_allowed = ContextVar("threads", default=1)
_team: ContextVar[Team | None] = ContextVar("team", default=None)


def set_threads(count: int) -> None:
    _allowed.set(max(1, count))


def threads() -> int:
    return _allowed.get()


@contextmanager
def using(count: int | None) -> Iterator[None]:
    """Allow this many threads for a while. None stands for one on each core."""
    with closing(Team(max(1, count or usable_cores()))) as team:
        allowed, previous = _allowed.set(team.size), _team.set(team)
        try:
            yield
        finally:
            _allowed.reset(allowed)
            _team.reset(previous)


def spread(step: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`step` of each item, in order, on the allowed threads. Kernels release the GIL.

    A step may spread work of its own, and there are still no more threads than allowed.
    """
    if threads() == 1:
        return [step(item) for item in items]
    team = _team.get()
    if team is None or team.size != threads():
        with using(threads()):
            return spread(step, items)
    results: dict[int, Result] = {}

    def keep(index: int, item: Item) -> None:
        results[index] = step(item)

    team.run(partial(keep, *each) for each in enumerate(items))
    return [results[index] for index in range(len(results))]


def both(first: Callable[[], Item], second: Callable[[], Result]) -> tuple[Item, Result]:
    """The results of two steps, which run side by side if threads are allowed."""
    steps: list[Callable[[], Any]] = [first, second]
    one, other = spread(lambda step: step(), steps)
    return one, other


def share(step: Callable[[int, int], object], count: int, pixels: int) -> None:
    """Call `step(start, stop)` on ranges that cover 0 to `count`.

    `pixels` is the size of the whole task: a small one is done sooner than a thread is woken.
    """
    most = 1 if threads() == 1 else _PARTS_PER_THREAD * threads()
    parts = min(most, count, pixels // LEAST_PIXELS_PER_THREAD)
    if parts <= 1:
        step(0, count)
    else:
        spread(lambda i: step(count * i // parts, count * (i + 1) // parts), range(parts))
