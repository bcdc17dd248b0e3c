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
        _scale(plane[centre], taps[radius], line)
        for k in range(1, radius + 1):
            _add_pair(plane[centre - k], plane[centre + k], taps[radius + k], line)
        _scale(line[radius:], taps[radius], filtered[i])
        for k in range(1, radius + 1):
            _add_pair(line[radius - k :], line[radius + k :], taps[radius + k], filtered[i])


@kernel
def _scale(values: Array, weight: float, total: Array) -> None:
    for j in range(total.size):
        total[j] = weight * values[j]


@kernel
def _add_pair(before: Array, after: Array, weight: float, total: Array) -> None:
    for j in range(total.size):
        total[j] += weight * (before[j] + after[j])
