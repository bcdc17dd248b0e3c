"""The three error maps of one channel at one scale, pooled as the rows stream past."""

import functools
from typing import NamedTuple

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import lane_kernel, lane_step
from iqaserve.kernels.lanes import LANES, Lanes, allocate, load, prefetch, store, total, transpose
from iqaserve.kernels.rounding import product
from iqaserve.metrics.common.patches import block_means
from iqaserve.metrics.ssimulacra2.blur import DELAY, STATE, WINDOW, blur_across, blur_down

STABILIZER = 0.0009
# What is blurred: the reference, the candidate, and their products, which only structure needs.
P, Q, PP, QQ, PQ = range(5)
# A channel whose weights add up to less changes a patch's error by under a thousandth.
_LEAST_LOCAL_WEIGHT = 0.01
NO_MAP = np.empty((0, 0), np.float32)


def tiled(length: int) -> int:
    """The samples, in whole tiles, that the blur must be fed to give `length` outputs."""
    return -(-(length + DELAY) // LANES) * LANES


@functools.lru_cache(maxsize=16)
def inside_columns(width: int) -> Array:
    """1 for the image's columns in a padded row, and 0 for the padding."""
    # With an odd number of cache lines in a row, the rows of a tile do not evict each other.
    inside = np.zeros((tiled(width) + LANES) | LANES, np.float32)
    inside[LANES : LANES + width] = 1
    return inside


class Squares(NamedTuple):
    """Squared weighted errors in padded rows, each of which is the sum of `side` rows."""

    rows: Array
    side: int
    width: int

    def root_means(self) -> Array:
        """The root mean square of each block of `side` x `side` samples."""
        shape = len(self.rows), -(-self.width // self.side)
        means = block_means(self.rows[:, LANES : LANES + self.width], (1, self.side), shape)
        roots: Array = np.sqrt(means / self.side)
        return roots


class Errors:
    """Takes the rows of two padded planes from the top down, and pools their errors."""

    def __init__(
        self, height: int, width: int, weights: Array, local: Array, side: int = 1
    ) -> None:
        """`weights` are [norm, error]. Unless it is NO_MAP, `local` gains the weighted errors.

        Their squares are also kept, for blocks of `side` x `side` samples. It is a power of 2.
        """
        self._shape, self._weights, self._local = (height, width), weights, local
        self._local_weights = tuple(weights.sum(axis=0, dtype=np.float32))
        signals = PQ + 1 if weights[0, 0] or weights[1, 0] else Q + 1
        self._inside = inside_columns(width)
        # One square for each signal's state in each column of tiles, then those that a tile needs.
        states = tiled(width) // LANES * signals
        memory = allocate((states + 4 * signals + 3, LANES, LANES), np.float32)
        self._down, free = memory[:states], memory[states:]
        self._down.fill(0)
        window = free[: 2 * signals].reshape(signals, WINDOW, LANES)
        self._scratch = (window, free[2 * signals : 3 * signals], free[3 * signals : -3], free[-3:])
        self._sums = np.zeros((tiled(height) // LANES, 6))
        rows = -(-height // side) if weights.sum() >= _LEAST_LOCAL_WEIGHT else 0
        self.squares = Squares(np.zeros((rows, self._inside.size), np.float32), side, width)

    def add(self, p: Array, q: Array, top: int) -> None:
        """`p` and `q` are whole tiles of rows from `top` on, after the DELAY rows before them."""
        _add_rows(
            p,
            q,
            top,
            self._shape,
            self._inside,
            self._down,
            self._scratch,
            self._sums,
            self._local,
            self._local_weights,
            self.squares.rows,
            self.squares.side.bit_length() - 1,
        )

    def weighted(self) -> float:
        """The weighted sum of each error's 1-norm and 4-norm."""
        height, width = self._shape
        means = self._sums.sum(axis=0).reshape(2, 3) / (height * width)
        return float(self._weights[0] @ means[0] + self._weights[1] @ means[1] ** 0.25)


@lane_kernel
def _add_rows(
    p: Array,
    q: Array,
    top: int,
    shape: tuple[int, int],
    inside: Array,
    down: Array,
    scratch: tuple[Array, ...],
    sums: Array,
    local: Array,
    local_weights: tuple[np.float32, ...],
    squares: Array,
    shift: int,
) -> None:
    height, width = shape
    window, across, blurred, tiles = scratch
    signals, stride = window.shape[0], p.shape[1]
    columns, rows, pooled = tiles[0], tiles[1], tiles[2]
    zero = 0 * load(inside, 0)
    for first in range(0, p.shape[0] - DELAY, LANES):
        y = top + first
        for signal in range(signals):
            for i in range(WINDOW):
                store(window, (signal, i, 0), zero)
                store(across, (signal, i % STATE, 0), zero)
        for i in range(6):
            store(pooled, (i, 0), zero)
        for x in range(0, width + DELAY, LANES):
            slot = x % WINDOW
            transpose(p, (first + DELAY, x + LANES), stride, window, (P, slot, 0))
            transpose(q, (first + DELAY, x + LANES), stride, window, (Q, slot, 0))
            for i in range(LANES):
                prefetch(p, (first + DELAY + i, min(x + 3 * LANES, stride - LANES)))
            if signals > PP:
                for i in range(slot, slot + LANES):
                    a, b = load(window, (P, i, 0)), load(window, (Q, i, 0))
                    store(window, (PP, i, 0), product(a, a))
                    store(window, (QQ, i, 0), product(b, b))
                    store(window, (PQ, i, 0), product(a, b))
            for signal in range(signals):
                blur_across(window, across, signal, x, width, columns)
                transpose(columns, (0, 0), LANES, rows, (0, 0))
                blur_down(rows, down, x // LANES * signals + signal, y, blurred, signal)

            column = x + LANES - DELAY
            keep = load(inside, column)
            s1 = a1 = l1 = s4 = a4 = l4 = zero
            for i in range(max(0, DELAY - y), min(LANES, height + DELAY - y)):
                mean_p, mean_q = load(blurred, (P, i, 0)), load(blurred, (Q, i, 0))
                structure = _structure(blurred, i, mean_p, mean_q) if signals > PP else zero
                detail_p = abs(load(p, (first + i, column)) - mean_p)
                detail_q = abs(load(q, (first + i, column)) - mean_q)
                change = (detail_q - detail_p) / (1 + detail_p)
                added = max(change, 0)
                lost = added - change
                s1, a1, l1 = s1 + structure, a1 + added, l1 + lost
                s4, a4, l4 = s4 + _fourth(structure), a4 + _fourth(added), l4 + _fourth(lost)
                error = local_weights[0] * structure + local_weights[1] * added
                error += local_weights[2] * lost
                row = y + i - DELAY
                if squares.size:
                    block = row >> shift, column
                    store(squares, block, load(squares, block) + error * error)
                if local.size:
                    store(local, (row, column), error + load(local, (row, column)))
            totals = (s1, a1, l1, s4, a4, l4)
            for i in range(6):
                store(pooled, (i, 0), load(pooled, (i, 0)) + keep * totals[i])
        for i in range(6):
            sums[y // LANES, i] = total(load(pooled, (i, 0)))


@lane_step
def _structure(blurred: Array, row: int, mean_p: Lanes, mean_q: Lanes) -> Lanes:
    variance_p = load(blurred, (PP, row, 0)) - product(mean_p, mean_p)
    variance_q = load(blurred, (QQ, row, 0)) - product(mean_q, mean_q)
    covariance = load(blurred, (PQ, row, 0)) - product(mean_p, mean_q)
    shift = mean_p - mean_q
    alike = (1 - product(shift, shift)) * (covariance + covariance + STABILIZER)
    return max(1 - alike / (variance_p + variance_q + STABILIZER), 0)


@lane_step
def _fourth(x: Lanes) -> Lanes:
    square = x * x
    return square * square
