"""Correlation with filters of up to 9 x 9 taps, from which the pyramids and wavelets are built."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import fast_kernel
from iqaserve.kernels.memory import FILTERS

# Every filter is widened to this many taps, so that one unrolled loop serves them all.
TAPS = 9
REACH = TAPS // 2


@dataclass(frozen=True)
class Filter:
    """A sum of separable terms: term t weighs rows by `down[t]` and columns by `across[t]`."""

    down: Array
    across: Array

    @classmethod
    def of(cls, taps: ArrayLike) -> "Filter":
        """Split a matrix with odd sides into as few terms as its rank allows."""
        matrix = np.asarray(taps, np.float64)
        matrix = np.pad(matrix, [((TAPS - side) // 2,) * 2 for side in matrix.shape])
        left, weights, right = np.linalg.svd(matrix)
        used = weights > 1e-12 * weights[0]
        return cls(np.ascontiguousarray((left * weights).T[used]), right[used])

    @classmethod
    def separable(cls, down: ArrayLike, across: ArrayLike) -> "Filter":
        """One term with exactly these taps, an odd number on each axis."""
        axes = (np.asarray(taps, np.float64) for taps in (down, across))
        return cls(*(np.pad(taps, (TAPS - taps.size) // 2)[None] for taps in axes))

    def apply(self, image: Array, shape: tuple[int, int] | None = None) -> Array:
        """Correlate in double precision, keeping the top left `shape` if one is given.

        Borders are mirrored about their last sample.
        """
        return self._sample(image, 1, np.empty(shape or image.shape))

    def halve(self, image: Array) -> Array:
        """Correlate, and keep every second row and column from the first."""
        return self._sample(image, 2, np.empty([(side + 1) // 2 for side in image.shape]))

    def _sample(self, image: Array, step: int, out: Array) -> Array:
        height, width = image.shape
        _correlate(
            np.ascontiguousarray(image, np.float64),
            self.down,
            self.across,
            _mirrored(height),
            _mirrored(width),
            step,
            np.empty(width + 2 * REACH),
            out,
        )
        return out


def mirror(places: Array, length: int) -> Array:
    """The sample found at each place, on an axis mirrored about its first and last sample."""
    last = max(1, length - 1)
    samples: Array = np.minimum(last - np.abs(places % (2 * last) - last), length - 1)
    return samples


def _mirrored(length: int) -> Array:
    return FILTERS.get((mirror, length), lambda: mirror(np.arange(-REACH, length + REACH), length))


@fast_kernel
def _correlate(
    image: Array,
    down: Array,
    across: Array,
    rows: Array,
    columns: Array,
    step: int,
    line: Array,
    out: Array,
) -> None:
    width = image.shape[1]
    for i in range(out.shape[0]):
        target = out[i]
        for j in range(target.size):
            target[j] = 0.0
        # Held in locals: read inside the loop, they would keep it from being vectorised.
        r0, r1, r2, r3, r4, r5, r6, r7, r8 = rows[step * i : step * i + TAPS]
        for term in range(down.shape[0]):
            a, b, c, d, e, f, g, h, k = down[term]
            for j in range(width):
                line[j + REACH] = (
                    (a * image[r0, j] + b * image[r1, j] + c * image[r2, j])
                    + (d * image[r3, j] + e * image[r4, j] + f * image[r5, j])
                    + (g * image[r6, j] + h * image[r7, j] + k * image[r8, j])
                )
            for j in range(REACH):
                line[j] = line[columns[j] + REACH]
                line[width + REACH + j] = line[columns[width + REACH + j] + REACH]
            taps = across[term]
            # The step is written out because only a constant stride is vectorised.
            if step == 1:
                for j in range(target.size):
                    total = target[j]
                    for t in range(TAPS):
                        total += taps[t] * line[j + t]
                    target[j] = total
            else:
                for j in range(target.size):
                    total = target[j]
                    for t in range(TAPS):
                        total += taps[t] * line[2 * j + t]
                    target[j] = total
