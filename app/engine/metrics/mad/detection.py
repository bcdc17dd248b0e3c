"""What the detection stage measures: lightness as the eye passes it, and the local error."""

from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array, Pixels
from app.engine.jit import kernel, lane_kernel
from app.engine.lanes import LANES, allocate, load, store
from app.engine.memory import FILTERS
from app.engine.metrics.common.fourier.fft import (
    DOUBLE,
    Plan,
    transform,
    work_arrays,
)
from app.engine.metrics.common.fourier.gains import csf_gain
from app.engine.metrics.common.fourier.strips import half_spectrum, strip_rows
from app.engine.metrics.mad.blocks import (
    BLOCK,
    BORDER_AFTER,
    BORDER_BEFORE,
    CELL,
    block_count,
    doubled,
)
from app.engine.metrics.mad.inverse import Inverse, hand_over
from app.engine.parallel import share


class Perceived(NamedTuple):
    """Local statistics of filtered lightness. A variance's divisor is its square's area."""

    # Of each block.
    mean: Array
    variance: Array
    # Of the 8 x 8 square that starts on each cell.
    quadrant_variance: Array


def perceive(lightness: Array, grey: Pixels, minus: Pixels | None = None) -> Perceived:
    """Filter the lightness of an image, less that of another, by contrast sensitivity.

    `lightness` is a table over the 256 grey levels, with 0 for black.
    """
    height, width = grey.shape
    gain = FILTERS.get((_real_gain, grey.shape), lambda: _real_gain(height, width))
    image = np.empty(grey.shape)
    _lightness_difference(lightness, grey, np.zeros_like(grey) if minus is None else minus, image)
    spectrum = half_spectrum(image)
    del image
    inverse = Inverse(height, width, DOUBLE, sides=1)

    def strips(start: int, stop: int) -> None:
        plan = inverse.across
        _filter_rows(spectrum, gain, plan, *work_arrays(plan), inverse.halfway, start, stop)

    share(strips, len(spectrum), grey.size)
    cells = inverse.cells(upper=height // 2 + 1, lower=0, modulus=False)[:, :, : width // CELL]
    mean, quadrant_variance = doubled(cells[:, 0], cells[:, 1], 1)
    return Perceived(*doubled(mean, quadrant_variance, 2), quadrant_variance)


def _real_gain(height: int, width: int) -> Array:
    """The gain that gives the filtered image's real part from the upper half of its spectrum."""
    gain, rows = csf_gain(height, width, 64 / width), strip_rows(height)
    strips = allocate((len(rows), width, LANES), DOUBLE)
    for strip, u in zip(strips, rows % height, strict=True):
        both = gain[u] + gain[-u][:, -np.arange(width)]
        # Rows that are their own mirror image would count twice.
        strip[:] = both.T * np.where(2 * u % height == 0, 0.5, 1)
    return strips


@kernel
def _lightness_difference(lightness: Array, x: Pixels, y: Pixels, difference: Array) -> None:
    for row in range(x.shape[0]):
        for column in range(x.shape[1]):
            difference[row, column] = lightness[x[row, column]] - lightness[y[row, column]]


@lane_kernel
def _filter_rows(
    spectrum: Array,
    gain: Array,
    plan: Plan,
    work: Array,
    spare: Array,
    halfway: Array,
    start: int,
    stop: int,
) -> None:
    for strip in range(start, stop):
        for v in range(plan.places.size):
            store(work, plan.places[v], load(gain, (strip, v, 0)) * load(spectrum, (strip, v)))
        transform(work, spare, plan)
        hand_over(work, halfway, 0, strip)


def local_error(x: Pixels, y: Pixels) -> tuple[Array, Array]:
    """The mean squared error under a 16 x 16 window, in two forms with one value for each block.

    The first is the block's own. The second is what pooling needs: each pixel has its own window,
    from 7 before it to 8 after, and this is the root mean square over the pixels of the block's
    top-left cell that lie inside the border.
    """
    blocks = (block_count(x.shape[0]), block_count(x.shape[1]))
    own, pooled = np.empty(blocks, np.float32), np.zeros(blocks)
    sums = np.zeros((2, x.shape[1]), np.int32)
    _slide_window(x, y, sums[0], sums[1], np.zeros(x.shape[1]), own, pooled)
    return own, np.sqrt(pooled) / BLOCK**2


@kernel
def _slide_window(
    x: Pixels, y: Pixels, columns: Array, windows: Array, squares: Array, own: Array, pooled: Array
) -> None:
    height, width = x.shape
    lead = BLOCK // 2 - 1
    rows_seen = 0
    for bottom in range(height):
        for j in range(width):
            error = np.int32(x[bottom, j]) - np.int32(y[bottom, j])
            columns[j] += error * error
        top = bottom - (BLOCK - 1)
        if top < 0:
            continue
        for j in range(width - BLOCK + 1):
            total = 0
            for k in range(BLOCK):
                total += columns[j + k]
            windows[j] = total
        for j in range(width):
            error = np.int32(x[top, j]) - np.int32(y[top, j])
            columns[j] -= error * error
        if top % CELL == 0:
            for block in range(own.shape[1]):
                own[top // CELL, block] = windows[CELL * block] / BLOCK**2
        row = top + lead
        if not BORDER_BEFORE <= row < height - BORDER_AFTER:
            continue
        for j in range(width):
            squares[j] += float(windows[j]) * float(windows[j])
        rows_seen += 1
        if rows_seen == CELL or row == height - BORDER_AFTER - 1:
            for first in range(BORDER_BEFORE, width - BORDER_AFTER, CELL):
                count = min(CELL, width - BORDER_AFTER - first)
                energy = 0.0
                for j in range(first - lead, first - lead + count):
                    energy += squares[j]
                    squares[j] = 0
                pooled[row // CELL, first // CELL] = energy / (count * rows_seen)
            rows_seen = 0
