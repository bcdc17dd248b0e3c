from dataclasses import dataclass

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from iqaserve.kernels.memory import ENTRY_OVERHEAD, ByteCache, size_of


@dataclass
class Holder:
    content: object


def test_each_array_is_weighed_once_wherever_it_is_held():
    shared, other = np.zeros(1000, np.uint8), np.zeros(50, np.uint8)
    assert size_of(Holder([shared[:10], {"key": (shared, Holder(other))}])) == 1050


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 60_000))))
def test_the_cache_never_outgrows_its_limit(entries):
    cache = ByteCache(50_000)
    for key, size in entries:
        cache.put(key, np.zeros(size, np.uint8))
        assert 0 <= cache.used <= cache.limit


def test_the_least_recently_used_value_goes_first():
    cache = ByteCache(2 * ENTRY_OVERHEAD)
    for key in "abac":
        cache.get(key, lambda: "kept")
    assert [cache.get(key, lambda: "made again") for key in "acb"] == ["kept", "kept", "made again"]
