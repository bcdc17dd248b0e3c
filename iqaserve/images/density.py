"""A denser screen, as a smaller image: Lanczos's filter in linear light."""

import math

import numpy as np

from iqaserve.images.color_spaces import light_of, srgb_codes
from iqaserve.images.maps import Box, Grid
from iqaserve.images.resampling import Taps, taps
from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.kernels.jit import fast_kernel
from iqaserve.kernels.parallel import share

# In the units of `srgb_codes`.
_LIGHT = (65535 * light_of(np.arange(256) / 255)).astype(np.float32)


def shrunk_length(length: int, density: float) -> int:
    return max(1, round(length / density))


def shrunk(pixels: Pixels, density: float) -> Pixels:
    """Both axes are shrunk by exactly `density`, so maps can be put back with one scale."""
    if density == 1:
        return pixels
    height, width, _ = pixels.shape
    down, across = _filters(height, density), _filters(width, density)
    small = np.empty((len(down[0]), len(across[0]), 3), np.uint8)
    rows = np.require(pixels, requirements=["C", "W"]).reshape(height, -1)

    def shrink(start: int, stop: int) -> None:
        recent = np.empty((down[1].shape[1] + 1, 3 * width), np.float32)
        _shrink(rows, _LIGHT, srgb_codes(), down, across, recent, small, start, stop)

    share(shrink, len(small), height * width)
    return small


def unshrunk_grid(grid: Grid, density: float) -> Grid:
    """A map of the shrunk image, placed in the image itself."""
    return Grid(grid.values, grid.step * density, (grid.origin + 0.5) * density - 0.5)


def unshrunk_box(box: Box, density: float, width: int, height: int) -> Box:
    x, y = int(box.x * density), int(box.y * density)
    right, bottom = (math.ceil(end * density) for end in (box.x + box.width, box.y + box.height))
    return Box(x, y, min(right, width) - x, min(bottom, height) - y)


def _filters(length: int, density: float) -> Taps:
    return taps((np.arange(shrunk_length(length, density)) + 0.5) * density - 0.5, density, length)


@fast_kernel
def _shrink(
    rows: Pixels,
    light: Array,
    codes: Pixels,
    down: tuple[Array, Array],
    across: tuple[Array, Array],
    recent: Array,
    small: Pixels,
    start: int,
    stop: int,
) -> None:
    """`recent` is a ring of the latest rows as light, followed by their weighted sum."""
    count, length = down[1].shape[1], rows.shape[1]
    line, known = recent[count], 0
    for i in range(start, stop):
        first = down[0][i]
        for y in range(max(known, first), first + count):
            source, target = rows[y], recent[y % count]
            for x in range(length):
                target[x] = light[source[x]]
        known = first + count
        for x in range(length):
            line[x] = 0
        for k in range(count):
            weight, row = down[1][i, k], recent[(first + k) % count]
            for x in range(length):
                line[x] += weight * row[x]
        for j in range(small.shape[1]):
            red = green = blue = np.float32(0.5)
            for k in range(across[1].shape[1]):
                at, weight = 3 * (across[0][j] + k), across[1][j, k]
                red += weight * line[np.uintp(at)]
                green += weight * line[np.uintp(at + 1)]
                blue += weight * line[np.uintp(at + 2)]
            for channel, value in enumerate((red, green, blue)):
                small[i, j, channel] = codes[np.uintp(min(max(int(value), 0), 65535))]
