"""Explicit SIMD for kernels: a value that is `LANES` numbers, worked on all at once.

The compiler does not vectorise an FFT butterfly by itself. With this type a kernel is written as
for one number, and LLVM maps it to whatever vector registers the processor has. Lanes are real or
complex, take `+ - *`, and mix with plain numbers, which get the lanes' precision. Real lanes also
take `/`, `abs`, `min` and `max`. The functions here work inside kernels only, except `allocate`.
"""

import ctypes
import functools
import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import DTypeLike

from iqaserve.kernels.access import CACHE_LINE, loader, prefetcher, storer, transposer
from iqaserve.kernels.arrays import Array
from iqaserve.kernels.vectors import (
    FUSE,
    LANES,
    Lanes,
    LanesType,
    Parts,
    llvm_call,
    operation,
    shuffle,
    unary,
)

__all__ = ["CACHE_LINE", "FUSE", "LANES", "Lanes", "LanesType", "Parts"]

# glibc returns freed memory to the system, and faults it in again for the next pair, until it has
# once freed a larger block. That costs a tenth of a small pair's time. This block stays untouched.
np.empty(30 << 20, np.uint8)


def allocate(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """An uninitialised array that starts on a cache line, so that no load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + CACHE_LINE, np.uint8)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(memory.data)) % CACHE_LINE
    return np.ndarray(shape, dtype, memory, start)


def _exp2(builder: Any, parts: Parts) -> Parts:
    (x,) = parts
    single = isinstance(x.type.element, ir.FloatType)
    bits, mantissa, degree = (32, 23, 7) if single else (64, 52, 13)
    # Adding this rounds x, and leaves the whole number in the low bits of the sum.
    rounder = x.type(1.5 * 2.0**mantissa)
    rounded = builder.fadd(x, rounder)
    fraction = builder.fsub(x, builder.fsub(rounded, rounder))
    terms = [x.type(math.log(2) ** n / math.factorial(n)) for n in range(degree + 1)]
    # Taylor's series by Estrin's scheme, whose steps do not all wait for each other.
    while len(terms) > 1:
        products = [builder.fmul(term, fraction, flags=FUSE) for term in terms[1::2]]
        sums = [builder.fadd(a, b, flags=FUSE) for a, b in zip(terms[::2], products, strict=False)]
        terms, fraction = sums + terms[2 * len(sums) :], builder.fmul(fraction, fraction)
    (power,) = terms
    integers = ir.VectorType(ir.IntType(bits), x.type.count)
    exponent = builder.shl(builder.bitcast(rounded, integers), integers(mantissa))
    return [builder.bitcast(builder.add(builder.bitcast(power, integers), exponent), x.type)]


sqrt = unary(lambda builder, x: [llvm_call(builder, "sqrt", *x)])
# 2 to the power x, where that is a normal number.
exp2 = unary(_exp2)
real = unary(lambda _builder, z: z[:1], parts=1)
imag = unary(lambda _builder, z: z[1:], parts=1)
conj = unary(lambda builder, z: [z[0], builder.fneg(z[1])])
times_i = unary(lambda builder, z: [builder.fneg(z[1]), z[0]])


def _where_above(_context: Any, x: Any, limit: Any, value: Any) -> Any:
    def emit(builder: Any, x: Parts, limit: Parts, value: Parts) -> Parts:
        return [builder.select(builder.fcmp_ordered(">", *x, *limit), *value, x[0].type(0))]

    return operation(emit, 1, (x, limit, value))


# where_above(x, limit, value) is `value` in the lanes where x > limit, and 0 in the others.
where_above = cast("Callable[[Lanes, float, Lanes], Lanes]", intrinsic(_where_above))


def _total(_context: Any, x: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        vector = builder.extract_value(values[0], 0)
        numbers = [builder.extract_element(vector, ir.IntType(32)(i)) for i in range(x.count)]
        return functools.reduce(builder.fadd, numbers)

    return x.dtype(x), generate


# total(x) is the sum of real lanes, as a plain number.
total = cast("Callable[[Lanes], float]", intrinsic(_total))


def _every_other(start: int) -> Callable[[Lanes, Lanes], Lanes]:
    def emit(builder: Any, a: Parts, b: Parts) -> Parts:
        return [shuffle(builder, a[0], b[0], list(range(start, 2 * a[0].type.count, 2)))]

    typed = intrinsic(lambda _context, a, b: operation(emit, 1, (a, b)))
    return cast("Callable[[Lanes, Lanes], Lanes]", typed)


# evens(a, b) and odds(a, b) take every other number from a followed by b.
evens, odds = _every_other(0), _every_other(1)


def _width(_size: int) -> int:
    return LANES


# load(array, index) gives the real lanes that start at a full index. With an index that leaves out
# the last two axes, which must be (2, LANES), it gives complex lanes.
load, store = loader(_width), storer(_width)
# prefetch(array, index) starts to fetch what `load` would read, without waiting for it.
prefetch = prefetcher(_width)
# transpose(source, at, step, target, to) takes LANES rows and writes lane i of them all as row
# `to + i`. The rows are `step` complex rows apart, or `step` numbers if they are real.
transpose = transposer(_width)
