"""The spectrum of a real image, in strips of as many rows as a register has lanes.

With n lanes, sample [s, v, :, i] is the real and the imaginary part of bin (s * n + i, v). Only the
upper half of the rows is kept, because bin (-u, -v) is the conjugate of bin (u, v).
"""

import numpy as np

from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.kernels.jit import lane_kernel
from iqaserve.kernels.lanes import allocate, conj, imag, real, times_i
from iqaserve.kernels.parallel import share
from iqaserve.kernels.registers import lane_count, load, store, transpose
from iqaserve.metrics.common.fourier.fft import (
    DOUBLE,
    SINGLE,
    Plan,
    Precision,
    evenly,
    plan_for,
    transform,
    work_arrays,
)

_DOUBLES, _SINGLES = lane_count(DOUBLE), lane_count(SINGLE)


def whole(count: int, size: int) -> int:
    """How many groups of `size` are needed for `count` items."""
    return -(-count // size)


def strip_rows(height: int, dtype: Precision = DOUBLE) -> Array:
    """The row u of the spectrum in each lane of each strip. The last few are padding."""
    rows = whole((height + 1) // 2 + 1, _SINGLES) * _SINGLES
    return np.arange(rows).reshape(-1, lane_count(dtype))


def half_spectrum(levels: Array, grey: Pixels, minus: Pixels | None = None) -> Array:
    """The DFT of `levels[grey] - levels[minus]`, over the number of pixels, in double precision.

    So scaled, it needs no factor on the way back.
    """
    height, width = grey.shape
    images = (levels, grey, grey[:0] if minus is None else minus)
    down, across = plan_for(height, DOUBLE), plan_for(width, DOUBLE)
    strips, pairs = len(strip_rows(height)), whole(width, 2 * _DOUBLES)
    spectrum = allocate((strips, pairs * 2 * _DOUBLES, 2, _DOUBLES), DOUBLE)

    written = evenly(np.add.outer(np.arange(strips) * spectrum.shape[1], range(2 * _DOUBLES)), down)
    read = evenly(np.arange(width), across)

    def columns(start: int, stop: int) -> None:
        _transform_columns(*images, down, *work_arrays(down), written, spectrum, start, stop)

    def rows(start: int, stop: int) -> None:
        _transform_rows(spectrum, 0.5 / grey.size, across, *work_arrays(across), read, start, stop)

    share(columns, pairs, grey.size)
    share(rows, strips, grey.size)
    return spectrum


def in_single_precision(spectrum: Array) -> Array:
    """A `half_spectrum` rounded, in strips of twice as many rows."""
    strips, columns = len(spectrum) // 2, spectrum.shape[1]
    rounded = allocate((strips, columns, 2, _SINGLES), SINGLE)
    pixels = 2 * strips * _SINGLES * columns
    share(lambda start, stop: _round(spectrum, rounded, start, stop), strips, pixels)
    return rounded


@lane_kernel
def _round(spectrum: Array, rounded: Array, start: int, stop: int) -> None:
    for strip in range(2 * start, 2 * stop):
        for v in range(spectrum.shape[1]):
            z, lane = load(spectrum, (strip, v)), strip % 2 * _DOUBLES
            store(rounded, (strip // 2, v, 0, lane), real(z))
            store(rounded, (strip // 2, v, 1, lane), imag(z))


@lane_kernel
def _transform_columns(
    levels: Array,
    grey: Pixels,
    minus: Pixels,
    plan: Plan,
    work: Array,
    spare: Array,
    written: Array,
    spectrum: Array,
    start: int,
    stop: int,
) -> None:
    """Transform two sets of real columns as one complex set, and part them by their symmetry.

    The results are twice too large.
    """
    height, width = grey.shape
    for pair in range(start, stop):
        left = pair * 2 * _DOUBLES
        count = min(2 * _DOUBLES, width - left)
        for y in range(height):
            # Unsigned indices spare the checks for counting from the end.
            if count == 2 * _DOUBLES and not minus.size:
                for i in range(2 * _DOUBLES):
                    spare[y, i // _DOUBLES, i % _DOUBLES] = levels[grey[y, np.uintp(left + i)]]
                continue
            store(spare, y, 0j)
            for i in range(count):
                x = np.uintp(left + i)
                subtracted = levels[minus[y, x]] if minus.size else 0.0
                spare[y, i // _DOUBLES, i % _DOUBLES] = levels[grey[y, x]] - subtracted
        transform(spare, plan.order, work, spare, plan, spectrum[0, left:], written)
        u = 0
        for strip in range(spectrum.shape[0]):
            for k in range(_DOUBLES):
                z, mirrored = load(work, u), conj(load(work, height - u if u else 0))
                store(spare, k, z + mirrored)
                store(spare, _DOUBLES + k, times_i(mirrored - z))
                u = u + 1 if u + 1 < height else 0
            transpose(spare, 0, 1, spectrum, (strip, left))
            transpose(spare, _DOUBLES, 1, spectrum, (strip, left + _DOUBLES))


@lane_kernel
def _transform_rows(
    spectrum: Array,
    scale: float,
    plan: Plan,
    work: Array,
    spare: Array,
    read: Array,
    start: int,
    stop: int,
) -> None:
    for strip in range(start, stop):
        following = spectrum[min(strip + 1, stop - 1)]
        transform(spectrum[strip], plan.order, work, spare, plan, following, read)
        # The forward transform of a real image is the conjugate of its inverse transform.
        for v in range(plan.order.size):
            store(spectrum, (strip, v), scale * conj(load(work, v)))
