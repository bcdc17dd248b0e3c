"""Local damage: errors of brightness and colour, against what the reference can hide there.

The other inputs of `quality` average over the image, and three of them see only grey. This one
finds the worst small area. Its constants, in 8-bit levels, were set so that compression at web
qualities stays well below 1, and a wrong block, a lost colour or a patch of noise goes above it.
"""

import functools
from typing import NamedTuple

import numpy as np

from iqaserve.images.maps import Grid
from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import kernel
from iqaserve.metrics.picture import Picture
from iqaserve.metrics.quality.cells import CELL, cells_of

# Errors between neighbouring pixels are harder to see than coarser ones.
FINE_WEIGHT = 0.5
# So is a change of brightness that is the same over the whole surround.
EVEN_WEIGHT = 0.25
# Below this luma, smaller errors show: at black, those of half the size.
DARK = 48.0

# Windows, in cells: a cell's neighbours, its surround, and the area that damage is pooled over.
_NEAR = np.full(3, 1 / 3, np.float32)
_SURROUND = np.full(25, 1 / 25, np.float32)
_AREA = np.array([1, 2, 3, 4, 5, 4, 3, 2, 1], np.float32) / 25


class Tolerance(NamedTuple):
    """For each cell, the squared error of each kind that alone makes a damage of 1."""

    luma: Array
    tint: Array
    color_noise: Array


def tolerance(reference: Picture) -> Tolerance:
    cells = cells_of(reference.pixels)
    luma, blue, red = (_smooth(plane, _NEAR) for plane in cells[:3])
    texture = _deviation(cells.luma**2 + cells.coarse + FINE_WEIGHT * cells.fine, luma**2)
    squared_saturation = blue**2 + red**2
    color_texture = _deviation(cells.blue**2 + cells.red**2 + cells.chroma, squared_saturation)
    return Tolerance(
        luma=(3.8 * (1 + np.minimum(luma / DARK, 1)) + 0.52 * texture) ** 2,
        tint=(4.75 + 0.1 * np.sqrt(squared_saturation) + 0.76 * color_texture) ** 2,
        color_noise=(11.4 + color_texture + 0.3 * texture) ** 2,
    )


def squared_damage(candidate: Picture, reference: Picture) -> Array:
    """For each cell, the sum of its squared errors, each divided by its tolerance."""
    allowed, error = reference.once(tolerance), cells_of(candidate.pixels, reference.pixels)
    even = _smooth(error.luma, _SURROUND)
    luma = (error.luma - even) ** 2 + (EVEN_WEIGHT * even) ** 2
    luma += error.coarse + FINE_WEIGHT * error.fine
    blue, red = _smooth(error.blue, _NEAR), _smooth(error.red, _NEAR)
    color_noise = (error.blue - blue) ** 2 + (error.red - red) ** 2 + error.chroma
    total: Array = luma / allowed.luma + (blue**2 + red**2) / allowed.tint
    total += color_noise / allowed.color_noise
    return total


def worst_damage(squared: Array) -> float:
    """The damage of the worst area of about 20 x 20 pixels."""
    return float(np.sqrt(_smooth(squared, _AREA).max()))


def damage_map(squared: Array, height: int, width: int) -> Grid:
    """The damage of each cell and its neighbours, within the top left `height` x `width` pixels."""
    inside = np.ascontiguousarray(squared[: -(-height // CELL), : -(-width // CELL)])
    return Grid(np.sqrt(_smooth(inside, _NEAR)), step=CELL, origin=(CELL - 1) / 2)


def _deviation(squares: Array, squared_mean: Array) -> Array:
    deviation: Array = np.sqrt(np.maximum(_smooth(squares, _NEAR) - squared_mean, 0))
    return deviation


def _smooth(plane: Array, taps: Array) -> Array:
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
