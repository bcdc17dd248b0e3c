"""The way back from a filtered spectrum to the moments of its cells, with no image in between.

The caller filters the spectrum's rows and gives each strip to `hand_over` to transform. The
columns are then transformed four strips at a time, and reduced while they are still in the cache.
Lane i of the four strips contains the four columns of cell i, so no sum ever crosses lanes.
"""

import threading
from typing import NamedTuple

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import lane_kernel, lane_step
from iqaserve.kernels.lanes import Lanes, allocate, imag, real, sqrt
from iqaserve.kernels.memory import FILTERS
from iqaserve.kernels.parallel import share
from iqaserve.kernels.registers import lane_count, load, prefetch, store, transpose
from iqaserve.metrics.common.fourier.fft import (
    Plan,
    Precision,
    evenly,
    plan_for,
    transform,
    work_arrays,
)
from iqaserve.metrics.common.fourier.strips import strip_rows, whole
from iqaserve.metrics.mad.blocks import CELL, Moments, load_moments, store_moments


class Scratch(NamedTuple):
    # Kept apart: what a column left in a row's padding would grow from subband to subband.
    rows: tuple[Array, Array]
    columns: tuple[Array, Array, Array]


class Rows(NamedTuple):
    """How rows are transformed. Sample v goes into row `places[v]` of the work array."""

    plan: Plan
    places: Array
    in_place: Array
    # The rows of `halfway` that a strip is written to, counted from the first.
    written: Array


class Inverse:
    """The plans and buffers for one size and precision, which all subbands of an image reuse."""

    def __init__(self, height: int, width: int, dtype: Precision, sides: int) -> None:
        self.height, self.pixels, self.dtype = height, height * width, dtype
        self.down = plan_for(height, dtype)
        self.lanes = lanes = lane_count(dtype)
        self.groups = whole(width // CELL, lanes)
        # For each strip of columns: rows u of the spectrum, then any rows -u, then a row of zeros.
        self._side = strip_rows(height).size
        self.halfway = allocate((CELL * self.groups, sides * self._side + 1, 2, lanes), dtype)
        self.halfway[:, -1] = 0
        key = (_rows, width, self.halfway.shape, dtype)
        self.rows = FILTERS.get(key, lambda: _rows(plan_for(width, dtype), self.halfway.shape))
        self._cells = allocate((height // CELL, 4, self.groups * lanes), dtype)
        self._scratch: dict[int, Scratch] = {}

    def scratch(self, start: int = 0) -> Scratch:
        """The calling thread's buffers, wherever its share of the work may `start`."""
        thread = threading.get_ident()
        if thread not in self._scratch:
            sums = allocate((self.height // CELL, 5, self.lanes), self.dtype)
            self._scratch[thread] = Scratch(
                work_arrays(self.rows.plan), (*work_arrays(self.down), sums)
            )
        return self._scratch[thread]

    def cells(self, upper: int, lower: int, *, modulus: bool) -> Array:
        """The cell moments of the modulus, or else of the real part, until the next call.

        Only rows -`lower` to `upper` - 1 of the spectrum are read. The others are taken as 0.
        """
        key = (Inverse, self.height, self.halfway.shape[1], self.dtype, upper, lower)
        orders = FILTERS.get(key, lambda: self._column_orders(upper, lower))

        def groups(start: int, stop: int) -> None:
            buffers = (*self.scratch().columns, self._cells)
            _columns_to_cells(self.halfway, *orders, modulus, self.down, *buffers, start, stop)

        share(groups, self.groups, self.pixels)
        return self._cells

    def _column_orders(self, upper: int, lower: int) -> tuple[Array, Array]:
        """The rows of a strip of `halfway`, in the order to transform and to prefetch them."""
        rows = np.full(self.height, self.halfway.shape[1] - 1, np.uint32)
        rows[:upper] = np.arange(upper)
        rows[self.height - lower :] = self._side + np.arange(lower, 0, -1)
        return rows[self.down.order], evenly(np.unique(rows), self.down)


def _rows(plan: Plan, halfway_shape: tuple[int, ...]) -> Rows:
    strips, length, _, lanes = halfway_shape
    written = np.add.outer(np.arange(strips) * length, range(lanes))
    places = np.argsort(plan.order).astype(np.uint32)
    return Rows(plan, places, np.arange(places.size, dtype=np.uint32), evenly(written, plan))


@lane_step
def hand_over(work: Array, spare: Array, rows: Rows, halfway: Array, first: int) -> None:
    """Transform a strip of rows. They become the rows from `first` on of every strip of columns."""
    transform(work, rows.in_place, work, spare, rows.plan, halfway[0, first:], rows.written)
    lanes = work.shape[2]
    for index in range(halfway.shape[0]):
        transpose(work, index // CELL * CELL * lanes + index % CELL, CELL, halfway, (index, first))


@lane_kernel
def _columns_to_cells(
    halfway: Array,
    order: Array,
    read: Array,
    modulus: bool,
    plan: Plan,
    work: Array,
    spare: Array,
    sums: Array,
    cells: Array,
    start: int,
    stop: int,
) -> None:
    """`sums` has a sample of each cell, and the sums of four powers of the offsets from it."""
    lanes, zero = work.shape[2], 0 * load(work, (0, 0, 0))
    for strip in range(start * CELL, stop * CELL):
        following, column = halfway[min(strip + 1, halfway.shape[0] - 1)], strip % CELL
        transform(halfway[strip], order, work, spare, plan, following, read)
        for row in range(cells.shape[0]):
            y = row * CELL
            prefetch(cells, (row, column, strip // CELL * lanes))
            values = (
                _value(work, y, modulus),
                _value(work, y + 1, modulus),
                _value(work, y + 2, modulus),
                _value(work, y + 3, modulus),
            )
            if column == 0:
                origin, s1, s2, s3, s4 = 0.5 * (values[1] + values[2]), zero, zero, zero, zero
                store(sums, (row, 4, 0), origin)
            else:
                origin = load(sums, (row, 4, 0))
                s1, s2, s3, s4 = load_moments(sums, row, 0)
            for value in values:
                offset = value - origin
                square = offset * offset
                s1, s2 = s1 + offset, s2 + square
                s3, s4 = s3 + square * offset, s4 + square * square
            if column < CELL - 1:
                store_moments(sums, row, 0, (s1, s2, s3, s4))
            else:
                store_moments(cells, row, strip // CELL * lanes, _central(origin, s1, s2, s3, s4))


@lane_step
def _value(work: Array, y: int, modulus: bool) -> Lanes:
    z = load(work, y)
    return sqrt(real(z) * real(z) + imag(z) * imag(z)) if modulus else real(z)


@lane_step
def _central(origin: Lanes, s1: Lanes, s2: Lanes, s3: Lanes, s4: Lanes) -> Moments:
    """Little cancels here, because the origin lies among the cell's own values."""
    part = 1 / CELL**2
    shift = part * s1
    square = shift * shift
    m2 = max(part * s2 - square, 0)
    m3 = part * s3 - shift * (3 * m2 + square)
    m4 = part * s4 - shift * (4 * m3 + shift * (6 * m2 + square))
    return origin + shift, m2, m3, m4
