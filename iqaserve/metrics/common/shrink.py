"""Shrinking by a whole factor: the mean of each box, not rounded.

Output i is the mean of inputs f i - (f - 1) // 2 to f i + f // 2, as with MATLAB's averaging
filter followed by keeping every f-th sample.
"""

from typing import Literal

import numpy as np

from iqaserve.images.maps import Grid
from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.kernels.jit import kernel

Weights = tuple[float, float, float]


def viewing_factor(height: int, width: int) -> int:
    """The factor that brings the shorter side near 256, as SSIM and FSIM choose it."""
    return max(1, (min(height, width) + 128) // 256)


def shrink(plane: Array, factor: int, border: Literal["zero", "mirror"]) -> Array:
    """A uint8 or float32 plane, shrunk, as float32."""
    height, width = plane.shape
    shrunk = np.empty((-(-height // factor), -(-width // factor)), np.float32)
    line = np.zeros(width + 2 * factor, np.float32)
    _shrink_plane(plane, factor, border == "mirror", line, shrunk)
    return shrunk


def shrink_yiq(pixels: Pixels, factor: int, matrix: tuple[Weights, Weights, Weights]) -> Array:
    """The three float32 planes `matrix` x RGB, shrunk with zeros outside the image."""
    height, width, _ = pixels.shape
    planes = np.empty((3, -(-height // factor), -(-width // factor)), np.float32)
    line = np.zeros(3 * (width + 2 * factor), np.float32)
    boxes = np.empty((3, planes.shape[2]), np.float32)
    weights = (np.array(matrix) / factor**2).astype(np.float32)
    _shrink_colors(pixels.reshape(height, -1), factor, weights, line, boxes, planes)
    return planes


def shrunk_grid(values: Array, factor: int, margin: int = 0) -> Grid:
    """Places a map of a shrunk image, which has lost `margin` samples on every side."""
    return Grid(values, step=factor, origin=margin * factor + (0 if factor % 2 else 0.5))


@kernel
def _sum_rows(image: Array, index: int, factor: int, mirror: bool | np.bool_, total: Array) -> None:
    height, width = image.shape
    for j in range(width):
        total[j] = 0
    for k in range(factor):
        i = index * factor + k - (factor - 1) // 2
        if mirror:
            i = min(max(i, -1 - i), 2 * height - 1 - i)
        if 0 <= i < height:
            for j in range(width):
                total[j] += np.float32(image[i, j])


@kernel
def _shrink_plane(plane: Array, factor: int, mirror: bool, line: Array, shrunk: Array) -> None:
    first = (factor - 1) // 2
    end = first + plane.shape[1]
    area = np.float32(factor * factor)
    for i in range(shrunk.shape[0]):
        _sum_rows(plane, i, factor, mirror, line[first:])
        if mirror:
            for k in range(first):
                line[first - 1 - k] = line[first + k]
            for k in range(factor // 2):
                line[end + k] = line[end - 1 - k]
        if factor == 2:  # A constant stride lets the commonest case use SIMD.
            for j in range(shrunk.shape[1]):
                shrunk[i, j] = (line[2 * j] + line[2 * j + 1]) * np.float32(0.25)
        else:
            for j in range(shrunk.shape[1]):
                total = np.float32(0)
                for k in range(factor):
                    total += line[np.uintp(factor * j + k)]
                shrunk[i, j] = total / area


@kernel
def _shrink_colors(
    rgb: Pixels, factor: int, weights: Array, line: Array, boxes: Array, planes: Array
) -> None:
    _, height, width = planes.shape
    mirror = np.bool_(False)  # A literal would have _sum_rows compiled once more.
    for i in range(height):
        _sum_rows(rgb, i, factor, mirror, line[3 * ((factor - 1) // 2) :])
        if factor == 2:
            for j in range(width):
                boxes[0, j] = line[6 * j] + line[6 * j + 3]
                boxes[1, j] = line[6 * j + 1] + line[6 * j + 4]
                boxes[2, j] = line[6 * j + 2] + line[6 * j + 5]
        else:
            for j in range(width):
                for channel in range(3):
                    total = np.float32(0)
                    for k in range(factor):
                        total += line[np.uintp(3 * (factor * j + k) + channel)]
                    boxes[channel, j] = total
        for plane in range(3):
            red, green, blue = weights[plane, 0], weights[plane, 1], weights[plane, 2]
            for j in range(width):
                planes[plane, i, j] = red * boxes[0, j] + green * boxes[1, j] + blue * boxes[2, j]
