"""The distortion as a channel: around each tile, candidate = gain * reference + noise."""

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import fast_kernel
from iqaserve.metrics.common.scale_mixture import EPSILON

# A local variance is rounding noise below this share of the mean square it was computed from.
ROUNDING = 1e-14


def window_sums(x: Array, y: Array, side: int, margin: int) -> Array:
    """The sums of y, y^2 and x y in a square around every third sample from `margin` on.

    The bands are a whole number of 3 x 3 tiles.
    """
    rows, columns = (len(range(margin, length - margin, 3)) for length in x.shape)
    sums = np.zeros((3, rows, columns))
    lines, dealt = np.empty((3, x.shape[1])), np.empty((3, x.shape[1] // 3))
    _window_sums(x, y, side // 2, margin, lines, dealt, sums)
    return sums


def estimate_channel(x_sums: Array, y_sums: Array, side: int) -> tuple[Array, Array]:
    """The squared gain and the noise variance, by regression of y on x in each window.

    Where either band is constant, or the gain is negative, nothing gets through: the gain is 0.
    """
    squared_gain, noise = np.empty(x_sums.shape[1:]), np.empty(x_sums.shape[1:])
    _regress(x_sums, y_sums, side * side, squared_gain, noise)
    return squared_gain, noise


@fast_kernel
def _window_sums(
    x: Array, y: Array, reach: int, margin: int, lines: Array, dealt: Array, sums: Array
) -> None:
    # Each window is summed afresh: a running sum would carry rounding noise into flat areas.
    plain, squares, products = lines[0], lines[1], lines[2]
    for i in range(sums.shape[1]):
        centre = margin + 3 * i
        for j in range(plain.size):
            plain[j] = y[centre, j]
            squares[j] = y[centre, j] * y[centre, j]
            products[j] = x[centre, j] * y[centre, j]
        for distance in range(1, reach + 1):
            above, below = centre - distance, centre + distance
            for j in range(plain.size):
                upper, lower = y[above, j], y[below, j]
                plain[j] += upper + lower
                squares[j] += upper * upper + lower * lower
                products[j] += x[above, j] * upper + x[below, j] * lower
        for kind in range(3):
            # Dealt into three, the columns of successive windows are neighbours in memory.
            line, target = lines[kind], sums[kind, i]
            for j in range(dealt.shape[1]):
                dealt[0, j], dealt[1, j], dealt[2, j] = (
                    line[3 * j],
                    line[3 * j + 1],
                    line[3 * j + 2],
                )
            for column in range(margin - reach, margin + reach + 1):
                source = dealt[column % 3, column // 3 :]
                for j in range(target.size):
                    target[j] += source[j]


@fast_kernel
def _regress(x_sums: Array, y_sums: Array, count: int, squared_gain: Array, noise: Array) -> None:
    share = 1.0 / count
    for i in range(noise.shape[0]):
        for j in range(noise.shape[1]):
            x, x_squares = x_sums[0, i, j], x_sums[1, i, j]
            y, y_squares = y_sums[0, i, j], y_sums[1, i, j]
            xx = x_squares - x * x * share
            yy = y_squares - y * y * share
            xy = y_sums[2, i, j] - x * y * share
            varies = (xx >= EPSILON + ROUNDING * x_squares) & (yy >= EPSILON + ROUNDING * y_squares)
            gain = xy / (xx + EPSILON) if varies & (xy > 0) else 0.0
            residual = yy - gain * xy
            squared_gain[i, j] = gain * gain
            noise[i, j] = residual * share if residual > ROUNDING * y_squares else EPSILON
