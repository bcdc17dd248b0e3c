"""Means and variances of brightness and colour in cells of 4 x 4 pixels."""

from typing import NamedTuple

import numpy as np

from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.kernels.jit import kernel
from iqaserve.kernels.parallel import share

CELL = 4


class Cells(NamedTuple):
    """In 8-bit levels of JPEG's Y, Cb and Cr. The last row and column repeat the image's edge."""

    luma: Array
    blue: Array
    red: Array
    # The variance of luma among the cell's four 2 x 2 squares, and within them.
    coarse: Array
    fine: Array
    # The variance of both colour differences among the four squares.
    chroma: Array


def cells_of(pixels: Pixels, minus: Pixels | None = None) -> Cells:
    """Those of an image, or of its difference from another."""
    height, width, _ = pixels.shape
    planes = np.empty((6, -(-height // CELL), -(-width // CELL)), np.float32)
    other, weight = (pixels, 0) if minus is None else (minus, 1)
    flat = pixels.reshape(height, -1), other.reshape(height, -1)

    def describe(start: int, stop: int) -> None:
        rows = np.empty((CELL, 3 * CELL * planes.shape[2]), np.float32)
        squares = np.empty((2, 4, 2 * planes.shape[2]), np.float32)
        _describe(*flat, np.float32(weight), rows, squares, planes, start, stop)

    share(describe, planes.shape[1], height * width)
    return Cells(*planes)


@kernel
def _describe(
    rgb: Pixels,
    other: Pixels,
    weight: np.float32,
    rows: Array,
    squares: Array,
    planes: Array,
    start: int,
    stop: int,
) -> None:
    height, length = rgb.shape
    quarter = np.float32(0.25)
    for i in range(start, stop):
        for k in range(CELL):
            y = min(CELL * i + k, height - 1)
            for x in range(length):
                rows[k, x] = np.float32(rgb[y, x]) - weight * np.float32(other[y, x])
            for x in range(length, rows.shape[1]):
                rows[k, x] = rows[k, x - 3]
        for k in range(2):
            _squares(rows[2 * k], rows[2 * k + 1], squares[k])
        for j in range(planes.shape[2]):
            spread = np.float32(0)
            for channel in range(3):
                a, b = squares[0, channel, 2 * j], squares[0, channel, 2 * j + 1]
                c, d = squares[1, channel, 2 * j], squares[1, channel, 2 * j + 1]
                mean = planes[channel, i, j] = quarter * (a + b + c + d)
                variance = _variance(a - mean, b - mean, c - mean, d - mean)
                if channel == 0:
                    planes[3, i, j] = variance
                else:
                    spread += variance
            planes[5, i, j] = spread
            upper = squares[0, 3, 2 * j] + squares[0, 3, 2 * j + 1]
            planes[4, i, j] = quarter * (upper + squares[1, 3, 2 * j] + squares[1, 3, 2 * j + 1])


@kernel
def _squares(upper: Array, lower: Array, out: Array) -> None:
    """Y, Cb, Cr and the variance of Y in each 2 x 2 square of two rows."""
    red, green, blue = np.float32(0.299), np.float32(0.587), np.float32(0.114)
    quarter = np.float32(0.25)
    for j in range(out.shape[1]):
        x = 6 * j
        a = red * upper[x] + green * upper[x + 1] + blue * upper[x + 2]
        b = red * upper[x + 3] + green * upper[x + 4] + blue * upper[x + 5]
        c = red * lower[x] + green * lower[x + 1] + blue * lower[x + 2]
        d = red * lower[x + 3] + green * lower[x + 4] + blue * lower[x + 5]
        luma = out[0, j] = quarter * (a + b + c + d)
        mean_blue = quarter * (upper[x + 2] + upper[x + 5] + lower[x + 2] + lower[x + 5])
        mean_red = quarter * (upper[x] + upper[x + 3] + lower[x] + lower[x + 3])
        out[1, j] = np.float32(0.564) * (mean_blue - luma)
        out[2, j] = np.float32(0.713) * (mean_red - luma)
        out[3, j] = _variance(a - luma, b - luma, c - luma, d - luma)


@kernel
def _variance(a: float, b: float, c: float, d: float) -> float:
    return np.float32(0.25) * (a * a + b * b + c * c + d * d)  # type: ignore[return-value]
