"""A mixed-radix FFT of `LANES` sequences at once, in place, by decimation in time.

Each row of the work array holds one complex sample of every sequence.
"""

import math

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import lane_step
from iqaserve.kernels.lanes import Lanes, load, store, times_i

SIN_45 = math.sqrt(0.5)
SIN_60 = math.sqrt(0.75)
COS_72, SIN_72 = math.cos(0.4 * math.pi), math.sin(0.4 * math.pi)
COS_144, SIN_144 = math.cos(0.8 * math.pi), math.sin(0.8 * math.pi)


def run_stages(work: Array, spare: Array, stages: Array, roots: Array) -> None:
    """Each stage is (radix, span, start, stop): it joins transforms of `span` rows, in a range."""
    for stage in range(stages.shape[0]):
        radix, span, start, stop = (
            stages[stage, 0],
            stages[stage, 1],
            stages[stage, 2],
            stages[stage, 3],
        )
        turn = roots.size // (radix * span)
        while start < stop:
            # Row i + q * span is turned by root q * k first.
            k = 0
            for i in range(start, start + span):
                if radix == 8:
                    _radix_8(work, i, span, roots, k)
                elif radix == 4:
                    _radix_4(work, i, span, roots, k)
                elif radix == 2:
                    _radix_2(work, i, span, roots, k)
                elif radix == 3:
                    _radix_3(work, i, span, roots, k)
                elif radix == 5:
                    _radix_5(work, i, span, roots, k)
                else:
                    _radix_odd(work, i, span, roots, k, radix, spare)
                k += turn
            start += radix * span


@lane_step
def _turned(work: Array, i: int, span: int, roots: Array, k: int, q: int) -> Lanes:
    # An unsigned index spares the check for counting from the end.
    return load(work, i + q * span) * roots[np.uintp(q * k)]


@lane_step
def _dft_4(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    even, odd, low, high = a + c, b + d, a - c, times_i(b - d)
    return even + odd, low + high, even - odd, low - high


@lane_step
def _radix_2(work: Array, i: int, span: int, roots: Array, k: int) -> None:
    a, b = load(work, i), _turned(work, i, span, roots, k, 1)
    store(work, i, a + b)
    store(work, i + span, a - b)


@lane_step
def _radix_3(work: Array, i: int, span: int, roots: Array, k: int) -> None:
    a = load(work, i)
    b, c = _turned(work, i, span, roots, k, 1), _turned(work, i, span, roots, k, 2)
    cosines, sines = a - 0.5 * (b + c), times_i(SIN_60 * (b - c))
    store(work, i, a + (b + c))
    store(work, i + span, cosines + sines)
    store(work, i + 2 * span, cosines - sines)


@lane_step
def _radix_4(work: Array, i: int, span: int, roots: Array, k: int) -> None:
    a, b, c, d = _dft_4(
        load(work, i),
        _turned(work, i, span, roots, k, 1),
        _turned(work, i, span, roots, k, 2),
        _turned(work, i, span, roots, k, 3),
    )
    store(work, i, a)
    store(work, i + span, b)
    store(work, i + 2 * span, c)
    store(work, i + 3 * span, d)


@lane_step
def _radix_5(work: Array, i: int, span: int, roots: Array, k: int) -> None:
    a = load(work, i)
    b, e = _turned(work, i, span, roots, k, 1), _turned(work, i, span, roots, k, 4)
    c, d = _turned(work, i, span, roots, k, 2), _turned(work, i, span, roots, k, 3)
    outer, inner, outer_odd, inner_odd = b + e, c + d, times_i(b - e), times_i(c - d)
    store(work, i, a + outer + inner)
    cosines, sines = a + COS_72 * outer + COS_144 * inner, SIN_72 * outer_odd + SIN_144 * inner_odd
    store(work, i + span, cosines + sines)
    store(work, i + 4 * span, cosines - sines)
    cosines, sines = a + COS_144 * outer + COS_72 * inner, SIN_144 * outer_odd - SIN_72 * inner_odd
    store(work, i + 2 * span, cosines + sines)
    store(work, i + 3 * span, cosines - sines)


@lane_step
def _radix_8(work: Array, i: int, span: int, roots: Array, k: int) -> None:
    e0, e1, e2, e3 = _dft_4(
        load(work, i),
        _turned(work, i, span, roots, k, 2),
        _turned(work, i, span, roots, k, 4),
        _turned(work, i, span, roots, k, 6),
    )
    o0, o1, o2, o3 = _dft_4(
        _turned(work, i, span, roots, k, 1),
        _turned(work, i, span, roots, k, 3),
        _turned(work, i, span, roots, k, 5),
        _turned(work, i, span, roots, k, 7),
    )
    o1, o2, o3 = SIN_45 * (times_i(o1) + o1), times_i(o2), SIN_45 * (times_i(o3) - o3)
    store(work, i, e0 + o0)
    store(work, i + 4 * span, e0 - o0)
    store(work, i + span, e1 + o1)
    store(work, i + 5 * span, e1 - o1)
    store(work, i + 2 * span, e2 + o2)
    store(work, i + 6 * span, e2 - o2)
    store(work, i + 3 * span, e3 + o3)
    store(work, i + 7 * span, e3 - o3)


@lane_step
def _radix_odd(
    work: Array, i: int, span: int, roots: Array, k: int, radix: int, spare: Array
) -> None:
    """Any odd radix. Samples q and radix - q share a cosine, and a sine but for its sign."""
    first = total = load(work, i)
    half, unit = radix // 2, roots.size // radix
    for q in range(1, half + 1):
        a, b = _turned(work, i, span, roots, k, q), _turned(work, i, span, roots, k, radix - q)
        store(spare, 2 * q - 2, a + b)
        store(spare, 2 * q - 1, times_i(a - b))
        total += a + b
    store(work, i, total)
    for out in range(1, half + 1):
        angle = out * unit
        cosines = first + load(spare, 0) * roots[angle].real
        sines = load(spare, 1) * roots[angle].imag
        for q in range(1, half):
            angle += out * unit
            angle -= roots.size if angle >= roots.size else 0
            root = roots[np.uintp(angle)]
            cosines += load(spare, 2 * q) * root.real
            sines += load(spare, 2 * q + 1) * root.imag
        store(work, i + out * span, cosines + sines)
        store(work, i + (radix - out) * span, cosines - sines)
