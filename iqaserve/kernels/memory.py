"""A cache bounded in bytes, for what is worth keeping between pairs."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numpy as np

from iqaserve.kernels.forks import hold_while_forking

Value = TypeVar("Value")

# Charged to every entry, so that a stream of tiny ones is bounded too.
ENTRY_OVERHEAD = 4096


def size_of(value: object, seen: set[int] | None = None) -> int:
    """The bytes in the arrays that `value` holds, each counted once."""
    seen = set() if seen is None else seen
    while isinstance(value, np.ndarray) and isinstance(value.base, np.ndarray):
        value = value.base
    if id(value) in seen:
        return 0
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, dict):
        return sum(size_of(item, seen) for item in list(value.values()))
    if isinstance(value, list | tuple):
        return sum(size_of(item, seen) for item in value)
    if hasattr(value, "__dict__") and not callable(value):
        return size_of(vars(value), seen)
    return 0


class ByteCache:
    """Keeps the most recently used values that fit in `limit` bytes."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._used = 0
        self._lock = threading.Lock()

    @property
    def used(self) -> int:
        return self._used

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return cast("Value", self._entries[key][0])
        value = make()
        self.put(key, value)
        return value

    def put(self, key: Hashable, value: object) -> None:
        """Store a value, or weigh it again after it has grown."""
        size = size_of(value) + ENTRY_OVERHEAD
        with self._lock:
            self._used -= self._entries.pop(key, (None, 0))[1]
            if size <= self.limit:
                self._entries[key] = (value, size)
                self._used += size
            while self._used > self.limit:
                self._used -= self._entries.popitem(last=False)[1][1]

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self._used = 0


# Filters that depend on an image's size alone, shared by every metric.
FILTERS = ByteCache(128 << 20)
hold_while_forking(FILTERS._lock)
