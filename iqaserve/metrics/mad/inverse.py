"""The way back from a filtered spectrum to the moments of its cells, with no image in between.

The caller filters and transforms the spectrum's rows and hands each strip to `hand_over`. The
columns are then transformed four strips at a time, and reduced while they are still in the cache.
Lane i of the four strips holds the four columns of cell i, so no sum ever crosses lanes.
"""

from typing import NamedTuple

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import lane_kernel, lane_step
from iqaserve.kernels.lanes import (
    LANES,
    allocate,
    imag,
    load,
    prefetch,
    real,
    sqrt,
    store,
    transpose,
)
from iqaserve.kernels.parallel import share
from iqaserve.metrics.common.fourier.fft import Plan, Precision, plan_for, transform, work_arrays
from iqaserve.metrics.common.fourier.strips import strip_rows, whole
from iqaserve.metrics.mad.blocks import CELL, store_moments


class Scratch(NamedTuple):
    # Kept apart: what a column left in a row's padding would grow from subband to subband.
    rows: tuple[Array, Array]
    columns: tuple[Array, Array, Array]


class Inverse:
    """The plans and buffers for one size and precision, which all subbands of an image reuse."""

    def __init__(self, height: int, width: int, dtype: Precision, sides: int) -> None:
        self.height, self.pixels, self.dtype = height, height * width, dtype
        self.down, self.across = plan_for(height, dtype), plan_for(width, dtype)
        self.groups = whole(width // CELL, LANES)
        # [strip of columns, side, u]: row u of the spectrum on side 0, row -u on side 1.
        shape = (CELL * self.groups, sides, strip_rows(height).size, 2, LANES)
        self.halfway = allocate(shape, dtype)
        self._cells = allocate((height // CELL, 4, self.groups * LANES), dtype)
        self._scratch: dict[int, Scratch] = {}

    def scratch(self, start: int) -> Scratch:
        """The buffers of the thread whose share of the work begins at `start`."""
        if start not in self._scratch:
            values = allocate((self.height * CELL, LANES), self.dtype)
            self._scratch[start] = Scratch(
                work_arrays(self.across), (*work_arrays(self.down), values)
            )
        return self._scratch[start]

    def cells(self, upper: int, lower: int, *, modulus: bool) -> Array:
        """The cell moments of the modulus, or else of the real part, until the next call.

        Only rows -`lower` to `upper` - 1 of the spectrum are read. The others are taken as 0.
        """

        def groups(start: int, stop: int) -> None:
            buffers = (*self.scratch(start).columns, self._cells)
            _columns_to_cells(self.halfway, upper, lower, modulus, self.down, *buffers, start, stop)

        share(groups, self.groups, self.pixels)
        return self._cells


@lane_step
def hand_over(work: Array, halfway: Array, side: int, strip: int) -> None:
    """Turn a strip of transformed rows into its part of every strip of columns."""
    for index in range(halfway.shape[0]):
        first = index // CELL * CELL * LANES + index % CELL
        transpose(work, first, CELL, halfway, (index, side, strip * LANES))


@lane_kernel
def _columns_to_cells(
    halfway: Array,
    upper: int,
    lower: int,
    modulus: bool,
    plan: Plan,
    work: Array,
    spare: Array,
    values: Array,
    cells: Array,
    start: int,
    stop: int,
) -> None:
    height, part = plan.places.size, 1 / CELL**2
    for group in range(start, stop):
        for column in range(CELL):
            strip = group * CELL + column
            for u in range(upper):
                store(work, plan.places[u], load(halfway, (strip, 0, u)))
            for u in range(upper, height - lower):
                store(work, plan.places[u], 0j)
            for u in range(1, lower + 1):
                store(work, plan.places[height - u], load(halfway, (strip, 1, u)))
            transform(work, spare, plan)
            following = min(strip + 1, halfway.shape[0] - 1)
            for y in range(height):
                prefetch(halfway, (following, y & int(modulus), y >> 1))
                z = load(work, y)
                value = sqrt(real(z) * real(z) + imag(z) * imag(z)) if modulus else real(z)
                store(values, (y * CELL + column, 0), value)
        for row in range(cells.shape[0]):
            for order in range(4):
                prefetch(cells, (min(row + 4, cells.shape[0] - 1), order, group * LANES))
            mean = m2 = m3 = m4 = 0 * load(values, (0, 0))
            for i in range(CELL**2):
                mean += load(values, (row * CELL**2 + i, 0))
            mean *= part
            for i in range(CELL**2):
                offset = load(values, (row * CELL**2 + i, 0)) - mean
                square = offset * offset
                m2 += square
                m3 += square * offset
                m4 += square * square
            store_moments(cells, row, group * LANES, (mean, m2 * part, m3 * part, m4 * part))
