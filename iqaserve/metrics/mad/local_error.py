"""The mean squared error of the plain grey values under a sliding 16 x 16 window."""

from typing import NamedTuple

import numpy as np

from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.kernels.jit import kernel
from iqaserve.metrics.mad.blocks import (
    BLOCK,
    BORDER_AFTER,
    BORDER_BEFORE,
    CELL,
    block_count,
    pooled_pixels,
)

# A pixel's window starts this far before it, on both axes.
LEAD = 7


class LocalError(NamedTuple):
    # With the window on each block: what a map shows.
    of_blocks: Array
    # With the window around each pooled pixel, as the root mean square over a block's first cell.
    of_cells: Array


def local_error(x: Pixels, y: Pixels) -> LocalError:
    height, width = x.shape
    rows, columns = block_count(height), block_count(width)
    of_blocks, energy = np.empty((rows, columns), np.float32), np.zeros((rows, columns * CELL))
    sums = np.zeros((2, width), np.int32)
    _slide_window(x, y, sums[0], sums[1], of_blocks, energy)
    cell_energy = sum(energy[:, i::CELL] for i in range(CELL))
    pixels = np.maximum(np.outer(pooled_pixels(height), pooled_pixels(width)), 1)
    return LocalError(of_blocks, np.sqrt(cell_energy / pixels) / BLOCK**2)


@kernel
def _slide_window(
    x: Pixels, y: Pixels, columns: Array, windows: Array, of_blocks: Array, energy: Array
) -> None:
    """`energy` gets the squared window sums of pooled pixels, added over the rows of each cell."""
    height, width = x.shape
    for bottom in range(height):
        for j in range(width):
            columns[j] += (np.int32(x[bottom, j]) - np.int32(y[bottom, j])) ** 2
        top = bottom - (BLOCK - 1)
        if top < 0:
            continue
        for j in range(width - BLOCK + 1):
            total = 0
            for k in range(BLOCK):
                total += columns[j + k]
            windows[j] = total
        for j in range(width):
            columns[j] -= (np.int32(x[top, j]) - np.int32(y[top, j])) ** 2
        if top % CELL == 0:
            for block in range(of_blocks.shape[1]):
                of_blocks[top // CELL, block] = windows[CELL * block] / BLOCK**2
        if BORDER_BEFORE <= top + LEAD < height - BORDER_AFTER:
            for j in range(width - BORDER_BEFORE - BORDER_AFTER):
                window = float(windows[j + BORDER_BEFORE - LEAD])
                energy[(top + LEAD) // CELL, j + BORDER_BEFORE] += window * window
