"""Patches of 8 x 8 pixels: the one grid on which different metrics' local errors can meet."""

import numpy as np

from iqaserve.images.maps import Grid
from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import kernel

PATCH = 8


def patch_shape(height: int, width: int) -> tuple[int, int]:
    return -(-height // PATCH), -(-width // PATCH)


def patch_squares(grid: Grid, shape: tuple[int, int]) -> Array:
    """The mean square of a map in each patch. Its step is 1, 2, 4 or 8."""
    side, late = PATCH // int(grid.step), round(grid.origin / grid.step - 0.5)
    return block_means(grid.values, (side, side), shape, squared=True, late=max(0, late))


def block_means(
    values: Array,
    block: tuple[int, int],
    shape: tuple[int, int],
    squared: bool = False,
    late: int = 0,
) -> Array:
    """The float32 mean of the values, or of their squares, in `shape` blocks of this size.

    The values start `late` samples after the first block does. Missing ones repeat the edge.
    """
    means = np.empty(shape, np.float32)
    line = np.empty(max(late + values.shape[1], block[1] * shape[1]), np.float32)
    _block_means(np.ascontiguousarray(values, np.float32), block, squared, late, line, means)
    return means


def halved(plane: Array) -> Array:
    """The mean of each 2 x 2 samples."""
    return block_means(plane, (2, 2), (-(-plane.shape[0] // 2), -(-plane.shape[1] // 2)))


def enlarged(plane: Array, factor: int, shape: tuple[int, ...]) -> Array:
    """Each sample repeated on both axes, within `shape`."""
    if factor > 1:
        plane = plane.repeat(factor, axis=0).repeat(factor, axis=1)
    return plane[: shape[0], : shape[1]]


@kernel
def _block_means(
    values: Array, block: tuple[int, int], squared: bool, late: int, line: Array, means: Array
) -> None:
    height, width = values.shape
    rows, columns = block
    one, share = np.float32(1), np.float32(1 / (rows * columns))
    inside = line[late:]
    for i in range(means.shape[0]):
        for j in range(width):
            inside[j] = 0
        for k in range(rows):
            row = values[min(max(rows * i + k - late, 0), height - 1)]
            for j in range(width):
                inside[j] += row[j] * (row[j] if squared else one)
        line[:late] = inside[0]
        inside[width:] = inside[width - 1]
        out = means[i]
        # A constant stride lets the common cases use SIMD.
        if columns == 2:
            for j in range(out.size):
                out[j] = share * (line[2 * j] + line[2 * j + 1])
        elif columns == 4:
            for j in range(out.size):
                out[j] = share * (line[4 * j] + line[4 * j + 1] + line[4 * j + 2] + line[4 * j + 3])
        else:
            for j in range(out.size):
                total = np.float32(0)
                for k in range(columns):
                    total += line[np.uintp(columns * j + k)]
                out[j] = share * total
