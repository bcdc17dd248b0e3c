"""Gradient magnitude by 3 x 3 operators of the Prewitt and Scharr kind."""

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import kernel


def gradient_magnitude(plane: Array, outer: float, middle: float) -> Array:
    """The gradient's length in a float32 plane, with zeros outside it.

    One operator has the rows `outer`, `middle` and `outer` times (1, 0, -1); the other is its
    transpose.
    """
    magnitude = np.empty_like(plane)
    lines = np.zeros((3, plane.shape[1] + 2), np.float32)
    _magnitude(plane, np.float32(outer), np.float32(middle), lines, magnitude)
    return magnitude


@kernel
def _magnitude(
    plane: Array, outer: np.float32, middle: np.float32, lines: Array, magnitude: Array
) -> None:
    height, width = plane.shape
    outside, smooth, slope = lines[0], lines[1], lines[2]
    for i in range(height):
        above = plane[i - 1] if i > 0 else outside
        below = plane[i + 1] if i + 1 < height else outside
        for j in range(width):
            smooth[j + 1] = outer * (above[j] + below[j]) + middle * plane[i, j]
            slope[j + 1] = above[j] - below[j]
        for j in range(width):
            across = smooth[j] - smooth[j + 2]
            down = outer * (slope[j] + slope[j + 2]) + middle * slope[j + 1]
            magnitude[i, j] = np.sqrt(across * across + down * down)
