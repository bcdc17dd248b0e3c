"""The orthonormal db2 wavelet transform with periodic borders.

On flat areas and straight edges a coefficient is rounding noise, whose sign ADM's angle test then
reads. So the arithmetic is in double precision and in one fixed order: along rows first, last tap
first, nothing fused. That order reproduces the reference values on screenshots and product shots,
which other orders miss by up to 0.6 %, and it rounds alike on every machine.
"""

import math
from dataclasses import dataclass

import numpy as np
import pywt

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import kernel
from iqaserve.kernels.parallel import share

LEVELS = 4
_STRIP_POSITIONS = 8192
# PyWavelets' taps differ in their last bits, which is enough to move scores by up to 1e-4.
_ROOT_3 = math.sqrt(3)
C0, C1, C2, C3 = (
    tap / (4 * math.sqrt(2)) for tap in (1 + _ROOT_3, 3 + _ROOT_3, 3 - _ROOT_3, 1 - _ROOT_3)
)


@dataclass(frozen=True)
class Wavelets:
    shape: tuple[int, int]
    # Finest level first. Each is 3 x rows x columns, float32: horizontal, vertical, diagonal.
    levels: list[Array]
    approximation: Array

    @property
    def count(self) -> int:
        return self.approximation.size + sum(bands.size for bands in self.levels)


def decompose(grey: Array) -> Wavelets:
    plane, levels = grey, []
    for _ in range(LEVELS):
        plane, bands = _level(plane)
        levels.append(bands)
    return Wavelets(grey.shape, levels, plane.astype(np.float32))


def _level(plane: Array) -> tuple[Array, Array]:
    """The approximation and the bands, made from strips of rows in double precision."""
    rows, columns = ((side + 1) // 2 for side in plane.shape)
    approximation, bands = np.empty((rows, columns)), np.empty((3, rows, columns), np.float32)
    # An odd side repeats its last sample, and then the image wraps around.
    sources = np.minimum(np.arange(-1, 2 * rows + 1) % (2 * rows), len(plane) - 1)
    step = max(8, _STRIP_POSITIONS // columns)

    def strips(start: int, stop: int) -> None:
        line, recent = np.empty(2 * columns + 2), np.empty((2, 4, columns))
        for top in range(start, stop, step):
            strip = plane[sources[2 * top : 2 * min(top + step, stop) + 2]]
            _step(strip.astype(np.float64, copy=False), top, line, recent, approximation, bands)

    share(strips, rows, plane.size)
    return approximation, bands


def reconstruct(wavelets: Wavelets) -> Array:
    """The float32 image that has these coefficients."""
    coefficients = [wavelets.approximation, *map(tuple, reversed(wavelets.levels))]
    plane: Array = pywt.waverec2(coefficients, "db2", "periodization")
    return plane[: wavelets.shape[0], : wavelets.shape[1]]


@kernel
def _taps(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    return C3 * d + C2 * c + C1 * b + C0 * a, -C0 * d + C1 * c - C2 * b + C3 * a


@kernel
def _step(
    plane: Array, top: int, line: Array, recent: Array, approximation: Array, bands: Array
) -> None:
    """The output rows from `top` on. `recent` has both halves of the last four filtered rows."""
    height, width = plane.shape
    columns = approximation.shape[1]
    lows, highs = recent[0], recent[1]
    for n in range(height):
        row = plane[n]
        for j in range(width):
            line[j + 1] = row[j]
        line[0] = line[2 * columns] = row[width - 1]
        line[2 * columns + 1] = row[0]
        a, b, c, d = (n + 1) & 3, (n + 2) & 3, (n + 3) & 3, n & 3
        for j in range(columns):
            lows[d, j], highs[d, j] = _taps(
                line[2 * j], line[2 * j + 1], line[2 * j + 2], line[2 * j + 3]
            )
        if n >= 3 and n % 2:
            i = top + (n - 3) // 2
            for j in range(columns):
                approximation[i, j], bands[0, i, j] = _taps(
                    lows[a, j], lows[b, j], lows[c, j], lows[d, j]
                )
            for j in range(columns):
                bands[1, i, j], bands[2, i, j] = _taps(
                    highs[a, j], highs[b, j], highs[c, j], highs[d, j]
                )
