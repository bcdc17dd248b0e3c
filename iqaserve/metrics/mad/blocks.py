"""The moments of 16 x 16 blocks that lie 4 pixels apart, from the moments of 4 x 4 cells.

Moments are indexed [row, order, column]: the mean, then the central moments m2, m3 and m4. Central
moments merge without the cancellation that sums of powers suffer where an image is smooth.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from iqaserve.images.maps import Grid
from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import lane_kernel, lane_step
from iqaserve.kernels.lanes import LANES, Lanes, allocate, load, sqrt, store, where_above
from iqaserve.kernels.parallel import share
from iqaserve.metrics.common.fourier.strips import whole

CELL = 4
BLOCK = 16
# Pooling drops this many pixels before and after, on both axes.
BORDER_BEFORE, BORDER_AFTER = 16, 17
# A smaller deviation than this is the rounding noise of double precision, and counts as 0.
LEAST_DEVIATION = 1e-12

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
    for _axis in range(2):
        a, b = mean[:-cells], mean[cells:]
        variance = (0.5 * (variance[:-cells] + variance[cells:]) + 0.25 * (a - b) ** 2).T
        mean = (0.5 * (a + b)).T
    return mean, variance


class Shapes(NamedTuple):
    """The distribution of a subband's values in each block."""

    # [row, which, column]: deviation, skewness and kurtosis, each times its factor.
    values: Array
    # The subband's root mean square, and that of 1 / deviation: how much noise would matter.
    level: float
    fragility: float


def block_shapes(
    cells: Array, shape: tuple[int, ...], factors: tuple[float, float, float]
) -> Shapes:
    """The blocks of an image of this shape. `factors` scale the three statistics."""
    rows, columns = map(block_count, shape)
    padded = whole(columns, LANES) * LANES
    values = allocate((rows, 3, padded), np.float32)
    sums = np.empty((rows, 2, LANES), cells.dtype)
    inside = (np.arange(padded) < columns).astype(cells.dtype)

    def describe(start: int, stop: int) -> None:
        scratch = np.zeros((1, 4, cells.shape[2] + LANES), cells.dtype)
        _describe(cells, scratch, factors, inside, values, sums, start, stop)

    share(describe, rows, math.prod(shape))
    level, fragility = (math.sqrt(total / (rows * columns)) for total in sums.sum(axis=(0, 2)))
    return Shapes(values, level, fragility)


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
    """Merge cells down, then across. `inside` is 0 for the padding, which `sums` leave out."""
    for row in range(start, stop):
        for column in range(0, cells.shape[2], LANES):
            store_moments(scratch, 0, column, _merged(cells, row, column, 1, 0))
        power = fragility = 0 * load(inside, 0)
        for column in range(0, inside.size, LANES):
            mean, m2, m3, m4 = _merged(scratch, 0, column, 0, 1)
            deviation, inverse = sqrt(m2), 1 / max(m2, LEAST_DEVIATION**2)
            power += load(inside, column) * (mean * mean + m2)
            fragility += load(inside, column) * inverse
            inverse = where_above(m2, LEAST_DEVIATION**2, inverse)
            store(values, (row, 0, column), factors[0] * deviation)
            store(values, (row, 1, column), factors[1] * (m3 * inverse) * (deviation * inverse))
            store(values, (row, 2, column), factors[2] * (m4 * inverse) * inverse)
        store(sums, (row, 0, 0), power)
        store(sums, (row, 1, 0), fragility)


@lane_step
def _merged(parts: Array, row: int, column: int, down: int, across: int) -> Moments:
    """The moments of four parts of equal size that follow each other down or across."""
    mean = load(parts, (row, 0, column))
    m2 = m3 = m4 = 0 * mean
    for i in range(1, 4):
        mean += load(parts, (row + i * down, 0, column + i * across))
    mean *= 0.25
    for i in range(4):
        y, x = row + i * down, column + i * across
        offset = load(parts, (y, 0, x)) - mean
        p2, p3, p4 = load(parts, (y, 1, x)), load(parts, (y, 2, x)), load(parts, (y, 3, x))
        square = offset * offset
        m2 += p2 + square
        m3 += p3 + offset * (3 * p2 + square)
        m4 += p4 + offset * (4 * p3 + offset * (6 * p2 + square))
    return mean, 0.25 * m2, 0.25 * m3, 0.25 * m4


@lane_step
def store_moments(target: Array, row: int, column: int, moments: Moments) -> None:
    store(target, (row, 0, column), moments[0])
    store(target, (row, 1, column), moments[1])
    store(target, (row, 2, column), moments[2])
    store(target, (row, 3, column), moments[3])
