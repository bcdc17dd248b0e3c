"""The spectrum of a real image, in strips of `LANES` rows: the layout that `fft` works on.

Sample [s, v, :, i] is the real and the imaginary part of bin (s * LANES + i, v). Only the upper
half of the rows is kept, because bin (-u, -v) is the conjugate of bin (u, v).
"""

import numpy as np

from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.kernels.jit import lane_kernel
from iqaserve.kernels.lanes import LANES, allocate, conj, load, store, times_i, transpose
from iqaserve.kernels.parallel import share
from iqaserve.metrics.common.fourier.fft import (
    DOUBLE,
    Plan,
    plan_for,
    transform,
    work_arrays,
)


def whole(count: int, size: int) -> int:
    """How many groups of `size` hold `count` items."""
    return -(-count // size)


def strip_rows(height: int) -> Array:
    """The row u of the spectrum that each lane of each strip holds. The last few are padding."""
    strips = whole((height + 1) // 2 + 1, LANES)
    return np.arange(strips * LANES).reshape(strips, LANES)


def half_spectrum(levels: Array, grey: Pixels, minus: Pixels | None = None) -> Array:
    """The DFT of `levels[grey] - levels[minus]`, over the number of pixels, in double precision.

    So scaled, it needs no factor on the way back.
    """
    height, width = grey.shape
    images = (levels, grey, grey[:0] if minus is None else minus)
    down, across = plan_for(height, DOUBLE), plan_for(width, DOUBLE)
    strips, pairs = len(strip_rows(height)), whole(width, 2 * LANES)
    spectrum = allocate((strips, pairs * 2 * LANES, 2, LANES), DOUBLE)

    def columns(start: int, stop: int) -> None:
        _transform_columns(*images, down, *work_arrays(down), spectrum, start, stop)

    def rows(start: int, stop: int) -> None:
        _transform_rows(spectrum, 1 / grey.size, across, *work_arrays(across), start, stop)

    share(columns, pairs, grey.size)
    share(rows, strips, grey.size)
    return spectrum


@lane_kernel
def _transform_columns(
    levels: Array,
    grey: Pixels,
    minus: Pixels,
    plan: Plan,
    work: Array,
    spare: Array,
    spectrum: Array,
    start: int,
    stop: int,
) -> None:
    """Transform two sets of real columns as one complex set, and part them by their symmetry."""
    height, width = grey.shape
    for pair in range(start, stop):
        left = pair * 2 * LANES
        count = min(2 * LANES, width - left)
        for y in range(height):
            row = plan.places[y]
            store(work, row, 0j)
            # Unsigned indices spare the checks for counting from the end.
            for i in range(np.uint32(count)):
                x, part, lane = np.uintp(left + i), np.uintp(i >= LANES), np.uintp(i & (LANES - 1))
                subtracted = levels[minus[y, x]] if minus.size else 0.0
                work[row, part, lane] = levels[grey[y, x]] - subtracted
        transform(work, spare, plan)
        for strip in range(spectrum.shape[0]):
            for k in range(LANES):
                u = (strip * LANES + k) % height
                z, mirrored = load(work, u), conj(load(work, height - u if u else 0))
                store(spare, k, 0.5 * (z + mirrored))
                store(spare, LANES + k, 0.5 * times_i(mirrored - z))
            for first in range(0, 2 * LANES, LANES):
                transpose(spare, first, 1, spectrum, (strip, left + first))


@lane_kernel
def _transform_rows(
    spectrum: Array, scale: float, plan: Plan, work: Array, spare: Array, start: int, stop: int
) -> None:
    width = plan.places.size
    for strip in range(start, stop):
        for x in range(width):
            store(work, plan.places[x], load(spectrum, (strip, x)))
        transform(work, spare, plan)
        # The forward transform of a real image is the conjugate of its inverse transform.
        for v in range(width):
            store(spectrum, (strip, v), scale * conj(load(work, v)))
