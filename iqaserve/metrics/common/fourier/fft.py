"""A DFT of any length on `LANES` sequences at once, and its plan of butterflies."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import call, lane_routine, lane_step
from iqaserve.kernels.lanes import LANES, allocate, conj, load, store
from iqaserve.kernels.memory import FILTERS
from iqaserve.metrics.common.fourier.butterflies import run_stages

Precision: TypeAlias = np.dtype[Any]
SINGLE, DOUBLE = np.dtype(np.float32), np.dtype(np.float64)

# A butterfly costs its radix per sample. Beyond this, Bluestein's convolution is cheaper.
LARGEST_RADIX = 113
# What is finished before the next part is touched, so that it stays in the first-level cache.
BLOCK_BYTES = 24 << 10


class Plan(NamedTuple):
    # Input k goes into row `places[k]` of the work array. The output is in natural order.
    places: Array
    # The addresses of `run_stages` and `_bluestein` for this precision.
    run_stages: int
    bluestein: int
    stages: Array
    # The roots of unity of the stages' length.
    roots: Array
    # Bluestein's algorithm only, else empty: `places` for the padded length, the chirp
    # exp(i pi k^2 / n), and the conjugate spectrum of the sequence that it convolves with.
    padded_places: Array
    chirp: Array
    response: Array


def plan_for(length: int, dtype: Precision) -> Plan:
    return FILTERS.get((plan_for, length, dtype), lambda: _plan(length, dtype))


def work_arrays(plan: Plan) -> tuple[Array, Array]:
    """The array to transform in, and a spare. Zeros follow the samples, to fill whole tiles."""
    rows = max(LARGEST_RADIX, plan.roots.size + 4 * LANES)
    both = allocate((2, rows, 2, LANES), plan.roots.real.dtype)
    both[:] = 0
    return both[0], both[1]


@lane_step
def transform(work: Array, spare: Array, plan: Plan) -> None:
    """The inverse DFT, without its 1 / n, of samples that stand in the rows `plan.places`."""
    if plan.chirp.size == 0:
        call(plan.run_stages, (work, spare, plan.stages, plan.roots))
    else:
        call(plan.bluestein, (work, spare, plan))


def _bluestein(work: Array, spare: Array, plan: Plan) -> None:
    """Between two chirps a DFT is a convolution, which can be padded to a good length."""
    length, padded = plan.chirp.size, plan.roots.size
    for k in range(length):
        store(spare, plan.padded_places[k], load(work, k) * plan.chirp[k])
    for k in range(length, padded):
        store(spare, plan.padded_places[k], 0j)
    call(plan.run_stages, (spare, work, plan.stages, plan.roots))
    for k in range(padded):
        store(work, plan.padded_places[k], conj(load(spare, k)) * plan.response[k])
    call(plan.run_stages, (work, spare, plan.stages, plan.roots))
    for k in range(length):
        store(work, k, conj(load(work, k)) * plan.chirp[k])


def _plan(length: int, dtype: Precision) -> Plan:
    complex_type = np.result_type(dtype, np.complex64)
    direct = max(_radices(length), default=1) <= LARGEST_RADIX
    padded = length if direct else _smooth(2 * length - 1)
    radices = _radices(padded)
    block = BLOCK_BYTES // (LANES * complex_type.itemsize)
    stages = np.array(list(_stages(radices, 0, block)), np.int64).reshape(-1, 4)
    roots = np.exp(2j * np.pi * np.arange(padded) / padded).astype(complex_type)
    places = _digit_reversal(radices)
    addresses = [routine.address for routine in _routines(dtype)]
    if direct:
        return Plan(
            places, addresses[0], addresses[1], stages, roots, places[:0], roots[:0], roots[:0]
        )
    k = np.arange(length)
    chirp = np.exp(1j * np.pi * (k * k % (2 * length)) / length)
    sequence = np.zeros(padded, complex)
    sequence[k] = sequence[-k] = chirp.conj()
    response = np.fft.ifft(sequence).conj().astype(complex_type)
    return Plan(
        k.astype(places.dtype),
        addresses[0],
        addresses[1],
        stages,
        roots,
        places,
        chirp.astype(complex_type),
        response,
    )


@functools.cache
def _routines(dtype: Precision) -> tuple[Any, Any]:
    work, stages = np.empty((1, 2, LANES), dtype), np.empty((1, 4), np.int64)
    places, roots = np.empty(1, np.uint32), np.empty(1, np.result_type(dtype, np.complex64))
    plan = Plan(places, 0, 0, stages, roots, places, roots, roots)
    return (
        lane_routine(run_stages, work, work, stages, roots),
        lane_routine(_bluestein, work, work, plan),
    )


def _radices(length: int) -> list[int]:
    radices = []
    for radix in (8, 4, 2, *range(3, math.isqrt(length) + 1, 2)):
        while length % radix == 0:
            radices.append(radix)
            length //= radix
    return [*radices, length] if length > 1 else radices


def _smooth(least: int) -> int:
    """The first length from `least` on whose factors are all small."""
    multiples = itertools.count(least + -least % 8, 8)
    return next(n for n in multiples if set(_radices(n)) <= {2, 3, 4, 5, 8})


def _digit_reversal(radices: list[int]) -> Array:
    places = np.zeros(1, np.uint32)
    for radix in radices:
        places = (places[:, None] + places.size * np.arange(radix, dtype=np.uint32)).ravel()
    return places


def _stages(radices: list[int], start: int, block: int) -> Iterator[tuple[int, int, int, int]]:
    """Depth first, down to transforms that fit in `block` rows."""
    length = math.prod(radices)
    if length <= block or len(radices) == 1:
        for count, radix in enumerate(radices):
            yield radix, math.prod(radices[:count]), start, start + length
        return
    span = length // radices[-1]
    for part in range(radices[-1]):
        yield from _stages(radices[:-1], start + part * span, block)
    yield radices[-1], span, start, start + length
