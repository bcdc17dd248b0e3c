"""Gaussian windows, and separable filtering at the positions where a window fits."""

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import fast_kernel

_MOST_RADIUS = 8


def gaussian(size: int, sigma: float) -> Array:
    """One axis of a Gaussian window that sums to 1."""
    taps: Array = np.exp(-((np.arange(size) - size // 2) ** 2) / (2 * sigma**2))
    taps /= taps.sum()
    return taps


def filter_valid(plane: Array, taps: Array, step: int = 1) -> Array:
    """A float64 plane filtered along both axes by an odd number of symmetric taps, at most 17.

    Keeps every `step`-th of the positions where the window lies wholly inside.
    """
    height, width = (side - len(taps) + 1 for side in plane.shape)
    radius = len(taps) // 2
    weights = (*taps[radius:].tolist(), *[0.0] * (_MOST_RADIUS - radius))
    filtered = np.empty((-(-height // step), width))
    _filter(plane, weights, radius, step, np.empty(plane.shape[1]), filtered)
    return np.ascontiguousarray(filtered[:, ::step])


@fast_kernel
def _filter(
    plane: Array, weights: tuple[float, ...], radius: int, step: int, line: Array, filtered: Array
) -> None:
    # Every window gets the widest one's number of taps, the spare ones with weight 0. The inner
    # loops then unroll and keep their sums in registers, and the kernel is compiled only once.
    for i in range(filtered.shape[0]):
        centre = i * step + radius
        for j in range(line.size):
            total = weights[0] * plane[centre, j]
            for k in range(1, _MOST_RADIUS + 1):
                reach = min(k, radius)
                total += weights[k] * (plane[centre - reach, j] + plane[centre + reach, j])
            line[j] = total
        for j in range(filtered.shape[1]):
            # An unsigned index needs no test for wrapping, which would rule out SIMD.
            total = weights[0] * line[np.uintp(j + radius)]
            for k in range(1, _MOST_RADIUS + 1):
                reach = min(k, radius)
                left, right = np.uintp(j + radius - reach), np.uintp(j + radius + reach)
                total += weights[k] * (line[left] + line[right])
            filtered[i, j] = total
