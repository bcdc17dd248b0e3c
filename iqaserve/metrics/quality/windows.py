"""Local means of small planes."""

import functools
from collections.abc import Sequence

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import kernel

# A sample and its neighbours.
NEAR = np.full(3, 1 / 3, np.float32)


def triangle(reach: int) -> Array:
    """Taps that fall to nothing at this distance."""
    return np.array([reach - abs(n) for n in range(1 - reach, reach)], np.float32) / reach**2


def at_border(plane: Array, least: Sequence[float]) -> Array:
    """Raise the plane's outermost samples to the first value, the next to the second, and so on."""
    for depth, value in enumerate(least, 1):
        for strip in plane[:depth], plane[-depth:], plane[:, :depth], plane[:, -depth:]:
            np.maximum(strip, value, out=strip)
    return plane


def smooth(plane: Array, taps: Array) -> Array:
    """Filter both axes. The plane is mirrored at its edges."""
    out, reach = np.zeros(plane.shape, np.float32), len(taps) // 2
    rows, columns = (_mirrored(length, reach) for length in plane.shape)
    _filter(plane, taps, rows, columns, np.empty(len(columns), np.float32), out)
    return out


@functools.lru_cache(maxsize=16)
def _mirrored(length: int, reach: int) -> Array:
    return np.pad(np.arange(length), reach, "symmetric")


@kernel
def _filter(
    plane: Array, taps: Array, rows: Array, columns: Array, line: Array, out: Array
) -> None:
    reach, width = len(taps) // 2, out.shape[1]
    for i in range(out.shape[0]):
        for j in range(line.size):
            line[j] = 0
        for k, tap in enumerate(taps):
            row = rows[i + k]
            for j in range(width):
                # An unsigned index needs no test for wrapping, which would rule out SIMD.
                line[np.uintp(reach + j)] += tap * plane[row, j]
        for j in range(reach):
            line[j], line[-1 - j] = line[reach + columns[j]], line[reach + columns[-1 - j]]
        for k, tap in enumerate(taps):
            for j in range(width):
                out[i, j] += tap * line[np.uintp(j + k)]
