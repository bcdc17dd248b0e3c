"""Linear-light colour planes, as [channel, row, column], and their halving."""

import numpy as np

from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.kernels.jit import lane_kernel
from iqaserve.kernels.lanes import LANES, allocate, evens, load, odds, store


def half(length: int) -> int:
    return (length + 1) // 2


def linear_planes(height: int, width: int) -> Array:
    """Planes with the room after each row that `halve` needs. That room contains zeros."""
    planes = allocate((3, height, (width // (2 * LANES) + 1) * 2 * LANES), np.float32)
    planes[:, :, width:] = 0
    return planes


@lane_kernel
def look_up(pixels: Pixels, table: Array, planes: Array, first: int) -> None:
    """Write the table's value for each sample to the rows of `planes` from `first` on."""
    for row in range(pixels.shape[0]):
        codes = pixels[row]
        red, green, blue = planes[0, first + row], planes[1, first + row], planes[2, first + row]
        for x in range(pixels.shape[1]):
            r, g, b = table[codes[x, 0]], table[codes[x, 1]], table[codes[x, 2]]
            red[x], green[x], blue[x] = r, g, b


@lane_kernel
def halve(planes: Array, start: int, stop: int, width: int, halved: Array, first: int) -> None:
    """Write the 2 x 2 means of rows `start` to `stop` to the rows of `halved` from `first` on.

    An odd last row or column is averaged with itself.
    """
    for channel in range(3):
        for top in range(start, stop, 2):
            bottom, row = min(top + 1, stop - 1), first + (top - start) // 2
            planes[channel, top, width] = planes[channel, top, width - 1]
            planes[channel, bottom, width] = planes[channel, bottom, width - 1]
            for x in range(0, width, 2 * LANES):
                a, b = load(planes, (channel, top, x)), load(planes, (channel, top, x + LANES))
                c = load(planes, (channel, bottom, x))
                d = load(planes, (channel, bottom, x + LANES))
                total = evens(a, b) + odds(a, b) + evens(c, d) + odds(c, d)
                store(halved, (channel, row, x // 2), 0.25 * total)
