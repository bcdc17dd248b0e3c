"""Gaussian windows, and separable filtering at the positions where a window fits."""

import numpy as np

from app.engine.arrays import Array
from app.engine.jit import kernel


def gaussian(size: int, sigma: float) -> Array:
    """One axis of a Gaussian window that sums to 1."""
    taps: Array = np.exp(-((np.arange(size) - size // 2) ** 2) / (2 * sigma**2))
    taps /= taps.sum()
    return taps


def filter_valid(plane: Array, taps: Array, step: int = 1) -> Array:
    """A float64 plane filtered along both axes by an odd number of symmetric taps.

    Keeps every `step`-th of the positions where the window lies wholly inside.
    """
    height, width = (side - len(taps) + 1 for side in plane.shape)
    filtered = np.empty((-(-height // step), width))
    _filter(plane, taps, step, np.empty(plane.shape[1]), filtered)
    return np.ascontiguousarray(filtered[:, ::step])


@kernel
def _filter(plane: Array, taps: Array, step: int, line: Array, filtered: Array) -> None:
    radius = len(taps) // 2
    for i in range(filtered.shape[0]):
        centre = i * step + radius
        for j in range(line.size):
            line[j] = taps[radius] * plane[centre, j]
        for k in range(radius):
            weight, above, below = taps[k], centre - radius + k, centre + radius - k
            for j in range(line.size):
                line[j] += weight * (plane[above, j] + plane[below, j])
        for j in range(filtered.shape[1]):
            filtered[i, j] = taps[radius] * line[np.uintp(j + radius)]
        for k in range(radius):
            weight, mirrored = taps[k], 2 * radius - k
            for j in range(filtered.shape[1]):
                # An unsigned index needs no test for wrapping, which would rule out SIMD.
                filtered[i, j] += weight * (line[np.uintp(j + k)] + line[np.uintp(j + mirrored)])
