"""Lightness as the eye passes it, which is what the detection stage looks at."""

from typing import NamedTuple

import numpy as np

from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.kernels.jit import lane_kernel
from iqaserve.kernels.lanes import allocate
from iqaserve.kernels.memory import FILTERS
from iqaserve.kernels.parallel import share
from iqaserve.kernels.registers import load, store
from iqaserve.metrics.common.fourier.fft import DOUBLE
from iqaserve.metrics.common.fourier.gains import csf_gain
from iqaserve.metrics.common.fourier.strips import half_spectrum, strip_rows
from iqaserve.metrics.mad.blocks import CELL, doubled
from iqaserve.metrics.mad.inverse import Inverse, Rows, hand_over


class Perceived(NamedTuple):
    """Local statistics of filtered lightness. A variance's divisor is its square's area."""

    # Of each block.
    mean: Array
    variance: Array
    # Of the 8 x 8 square that starts on each cell.
    quadrant_variance: Array


def perceive(lightness: Array, grey: Pixels, minus: Pixels | None = None) -> Perceived:
    """Filter the lightness of an image, less that of another, by contrast sensitivity.

    `lightness` is a table over the 256 grey levels.
    """
    height, width = grey.shape
    gain = FILTERS.get((_real_gain, grey.shape), lambda: _real_gain(height, width))
    spectrum = half_spectrum(lightness, grey, minus)
    inverse = Inverse(height, width, DOUBLE, sides=1)

    def strips(start: int, stop: int) -> None:
        work, spare = inverse.scratch().rows
        _filter_rows(spectrum, gain, inverse.rows, work, spare, inverse.halfway, start, stop)

    share(strips, len(spectrum), grey.size)
    cells = inverse.cells(upper=height // 2 + 1, lower=0, modulus=False)[:, :, : width // CELL]
    mean, quadrant_variance = doubled(cells[:, 0], cells[:, 1], 1)
    return Perceived(*doubled(mean, quadrant_variance, 2), quadrant_variance)


def _real_gain(height: int, width: int) -> Array:
    """The gain that gives the filtered image's real part from the upper half of its spectrum."""
    gain, rows = csf_gain(height, width, 64 / width), strip_rows(height)
    strips = allocate((len(rows), width, rows.shape[1]), DOUBLE)
    for strip, u in zip(strips, rows % height, strict=True):
        both = gain[u] + gain[-u][:, -np.arange(width)]
        # Rows that are their own mirror image would count twice.
        strip[:] = both.T * np.where(2 * u % height == 0, 0.5, 1)
    return strips


@lane_kernel
def _filter_rows(
    spectrum: Array,
    gain: Array,
    rows: Rows,
    work: Array,
    spare: Array,
    halfway: Array,
    start: int,
    stop: int,
) -> None:
    for strip in range(start, stop):
        for v in range(rows.places.size):
            store(work, rows.places[v], load(gain, (strip, v, 0)) * load(spectrum, (strip, v)))
        hand_over(work, spare, rows, halfway, strip * work.shape[2])
