"""Linear-light colour planes, as [channel, row, column], and their halving."""

import numpy as np

from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.kernels.jit import lane_kernel
from iqaserve.kernels.lanes import LANES, allocate, evens, load, odds, store

_GROUP_PIXELS = 16_384


def half(length: int) -> int:
    return (length + 1) // 2


def linear_planes(height: int, width: int) -> Array:
    """Planes with the room after each row that `halve` needs. That room starts as zeros."""
    planes = allocate((3, height, (width // (2 * LANES) + 1) * 2 * LANES), np.float32)
    planes[:, :, width:] = 0
    return planes


def group_rows(width: int) -> int:
    """An even number of rows whose planes stay in the processor's cache from step to step."""
    return 2 * max(1, _GROUP_PIXELS // (2 * width))


def look_up(pixels: Pixels, table: Array, planes: Array) -> None:
    """Write the table's value for each sample to the first rows of `planes`."""
    # Processors move whole numbers faster than floating-point ones.
    _look_up(pixels.reshape(len(pixels), -1), table.view(np.uint32), planes.view(np.uint32))


@lane_kernel
def _look_up(samples: Pixels, table: Array, planes: Array) -> None:
    for row in range(samples.shape[0]):
        codes, red, green, blue = samples[row], planes[0, row], planes[1, row], planes[2, row]
        for x in range(codes.size // 3):
            red[x] = table[codes[np.uintp(3 * x)]]
            green[x] = table[codes[np.uintp(3 * x + 1)]]
            blue[x] = table[codes[np.uintp(3 * x + 2)]]


@lane_kernel
def halve(planes: Array, start: int, stop: int, width: int, halved: Array, first: int) -> None:
    """Write the 2 x 2 means of rows `start` to `stop` to the rows of `halved` from `first` on.

    An odd last row or column is averaged with itself.
    """
    for channel in range(3):
        for top in range(start, stop, 2):
            bottom, row = min(top + 1, stop - 1), first + (top - start) // 2
            upper, lower, means = (
                planes[channel, top],
                planes[channel, bottom],
                halved[channel, row],
            )
            upper[width], lower[width] = upper[width - 1], lower[width - 1]
            for x in range(0, width, 2 * LANES):
                a, b = load(upper, x), load(upper, x + LANES)
                c, d = load(lower, x), load(lower, x + LANES)
                store(means, x // 2, 0.25 * (evens(a, b) + odds(a, b) + evens(c, d) + odds(c, d)))
