"""The moments of 16 x 16 blocks that lie 4 pixels apart, from the moments of 4 x 4 cells.

Moments are indexed [row, order, column]: the mean, then the central moments m2, m3 and m4. Central
moments merge without the cancellation that sums of powers suffer where an image is smooth.
"""

import functools
import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from iqaserve.images.maps import Grid
from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import lane_kernel, lane_step
from iqaserve.kernels.lanes import LANES, Lanes, allocate, sqrt, total, where_above
from iqaserve.kernels.parallel import share
from iqaserve.kernels.registers import load, store
from iqaserve.kernels.target import REGISTER_BYTES
from iqaserve.metrics.common.fourier.strips import whole

CELL = 4
BLOCK = 16
# Pooling drops this many pixels before and after, on both axes.
BORDER_BEFORE, BORDER_AFTER = 16, 17
# A smaller deviation than this is the rounding noise of double precision, and counts as 0.
LEAST_DEVIATION = 1e-12

# The scratch row that blocks are merged in. The two before it keep pairs of cell rows for reuse.
_BLOCKS = 2

Moments: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]


def block_count(length: int) -> int:
    return (length - BLOCK) // CELL + 1


def block_grid(values: Array) -> Grid:
    """A map with each block's value at the block's centre."""
    return Grid(values, step=CELL, origin=(BLOCK - 1) / 2)


def pooled_pixels(length: int) -> Array:
    """Along one axis, how many pixels of each block's first cell lie inside the border."""
    inside = np.arange(BORDER_BEFORE, length - BORDER_AFTER)
    return np.bincount(inside // CELL, minlength=block_count(length))


def pool_inside_border(values: Array, shape: tuple[int, ...]) -> float:
    """The root mean square inside the border, where each block stands for its top-left cell."""
    down, across = map(pooled_pixels, shape)
    squares = (np.square(values, dtype=np.float64) * across).sum(axis=1)
    return math.sqrt((squares * down).sum() / (down.sum() * across.sum()))


def doubled(mean: Array, variance: Array, cells: int) -> tuple[Array, Array]:
    """From the squares that are `cells` cells wide, those that are twice as wide."""
    merged = np.empty((2, mean.shape[0] - cells, mean.shape[1] - cells))
    _merge_squares(np.ascontiguousarray(mean), np.ascontiguousarray(variance), cells, merged)
    return merged[0], merged[1]


@lane_kernel
def _merge_squares(mean: Array, variance: Array, cells: int, merged: Array) -> None:
    for y in range(merged.shape[1]):
        for column in range(merged.shape[2]):
            x, right, below = np.uintp(column), np.uintp(column + cells), y + cells
            a, b, c, d = mean[y, x], mean[y, right], mean[below, x], mean[below, right]
            within = (
                variance[y, x] + variance[y, right] + variance[below, x] + variance[below, right]
            )
            gap = (a + b) - (c + d)
            between = 0.125 * ((a - b) * (a - b) + (c - d) * (c - d)) + 0.0625 * gap * gap
            merged[0, y, x], merged[1, y, x] = 0.25 * ((a + b) + (c + d)), 0.25 * within + between


class Shapes(NamedTuple):
    """The distribution of a subband's values in each block."""

    # [row, which, column]: deviation, skewness and kurtosis, each times its factor.
    values: Array
    # The subband's root mean square, and that of 1 / deviation: how much noise would matter.
    level: float
    fragility: float


def shape_values(shape: tuple[int, ...], count: int) -> Array:
    """Room for the `values` of so many subbands of an image of this shape."""
    rows, columns = map(block_count, shape)
    return allocate((count, rows, 3, whole(columns, LANES) * LANES), np.float32)


def block_shapes(
    cells: Array,
    shape: tuple[int, ...],
    factors: tuple[float, float, float],
    out: Array | None = None,
) -> Shapes:
    """The blocks of an image of this shape. `factors` scale the three statistics."""
    rows, columns = map(block_count, shape)
    values = shape_values(shape, 1)[0] if out is None else out
    sums, inside = np.empty((rows, 2)), _inside(columns, cells.dtype)

    def describe(start: int, stop: int) -> None:
        scratch = np.zeros((3, 4, cells.shape[2] + 2 * LANES), cells.dtype)
        _describe(cells, scratch, factors, inside, values, sums, start, stop)

    share(describe, rows, math.prod(shape))
    power, fragility = np.add.reduce(sums).tolist()
    count = rows * columns
    return Shapes(values, math.sqrt(power / count), math.sqrt(fragility / count))


@functools.lru_cache(maxsize=4)
def _inside(columns: int, dtype: np.dtype[Any]) -> Array:
    """1 for each block of a row, and 0 for the padding."""
    return (np.arange(whole(columns, LANES) * LANES) < columns).astype(dtype)


@lane_kernel
def _describe(
    cells: Array,
    scratch: Array,
    factors: tuple[float, float, float],
    inside: Array,
    values: Array,
    sums: Array,
    start: int,
    stop: int,
) -> None:
    """Merge cells into pairs and pairs into fours, first down and then across."""
    zero = 0 * load(inside, 0)
    lanes = REGISTER_BYTES // cells.itemsize
    for row in range(start - 2, stop):
        for x in range(0, cells.shape[2], lanes):
            pair = _merged(load_moments(cells, row + 2, x), load_moments(cells, row + 3, x))
            if row >= start:
                store_moments(scratch, _BLOCKS, x, _merged(load_moments(scratch, row & 1, x), pair))
            store_moments(scratch, row & 1, x, pair)
        if row < start:
            continue
        for x in range(0, cells.shape[2], lanes):
            left, right = load_moments(scratch, _BLOCKS, x), load_moments(scratch, _BLOCKS, x + 1)
            store_moments(scratch, _BLOCKS, x, _merged(left, right))
        power = fragility = zero
        for x in range(0, inside.size, lanes):
            left, right = load_moments(scratch, _BLOCKS, x), load_moments(scratch, _BLOCKS, x + 2)
            mean, m2, m3, m4 = _merged(left, right)
            deviation, inverse = sqrt(m2), 1 / max(m2, LEAST_DEVIATION**2)
            power += load(inside, x) * (mean * mean + m2)
            fragility += load(inside, x) * inverse
            inverse = where_above(m2, LEAST_DEVIATION**2, inverse)
            store(values, (row, 0, x), factors[0] * deviation)
            store(values, (row, 1, x), factors[1] * (m3 * inverse) * (deviation * inverse))
            store(values, (row, 2, x), factors[2] * (m4 * inverse) * inverse)
        sums[row, 0], sums[row, 1] = total(power), total(fragility)


@lane_step
def _merged(a: Moments, b: Moments) -> Moments:
    """The moments of two parts of equal size together."""
    offset = 0.5 * (b[0] - a[0])
    square, within = offset * offset, 0.5 * (a[1] + b[1])
    return (
        a[0] + offset,
        within + square,
        0.5 * (a[2] + b[2]) + 1.5 * offset * (b[1] - a[1]),
        0.5 * (a[3] + b[3]) + 2 * offset * (b[2] - a[2]) + square * (6 * within + square),
    )


@lane_step
def load_moments(source: Array, row: int, column: int) -> Moments:
    return (
        load(source, (row, 0, column)),
        load(source, (row, 1, column)),
        load(source, (row, 2, column)),
        load(source, (row, 3, column)),
    )


@lane_step
def store_moments(target: Array, row: int, column: int, moments: Moments) -> None:
    store(target, (row, 0, column), moments[0])
    store(target, (row, 1, column), moments[1])
    store(target, (row, 2, column), moments[2])
    store(target, (row, 3, column), moments[3])
