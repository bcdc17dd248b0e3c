"""The Laplacian pyramid, and contrast against its own next level."""

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import kernel

LEAST_LUMINANCE, MOST_CONTRAST = 0.01, 1000.0


def reduce(planes: Array) -> Array:
    _, height, width = planes.shape
    reduced = np.empty((3, (height + 1) // 2, (width + 1) // 2), np.float32)
    for plane, out in zip(planes, reduced, strict=True):
        _reduce(plane, np.zeros(width + 4, np.float32), out)
    return reduced


def expand(plane: Array, shape: tuple[int, ...]) -> Array:
    columns = plane.shape[1]
    expanded, line = (
        np.empty((shape[0], 2 * columns), np.float32),
        np.empty(columns + 2, np.float32),
    )
    _expand(np.ascontiguousarray(plane), line, expanded)
    return expanded[:, : shape[1]]


@kernel
def contrast_row(
    fine: Array, coarse: Array, y: int, line: Array, smooth: Array, contrast: Array
) -> None:
    """Row `y` of a band's three channels. `smooth[0]` is left with the luminance behind it."""
    for channel in range(3):
        _expand_row(coarse[channel], y, line, smooth[channel])
    for x in range(fine.shape[2]):
        background = max(smooth[0, x], np.float32(LEAST_LUMINANCE))
        contrast[0, x] = min((fine[0, y, x] - smooth[0, x]) / background, np.float32(MOST_CONTRAST))
        smooth[0, x] = background
    for channel in range(1, 3):
        for x in range(fine.shape[2]):
            detail = fine[channel, y, x] - smooth[channel, x]
            contrast[channel, x] = min(detail / smooth[0, x], np.float32(MOST_CONTRAST))


@kernel
def _reduce(plane: Array, line: Array, out: Array) -> None:
    height, width = plane.shape
    far, near, own = np.float32(0.05), np.float32(0.25), np.float32(0.4)
    for i in range(out.shape[0]):
        a, b, c = plane[_mirror(2 * i - 2, height)], plane[_mirror(2 * i - 1, height)], plane[2 * i]
        d, e = plane[_mirror(2 * i + 1, height)], plane[_mirror(2 * i + 2, height)]
        for x in range(width):
            line[x + 2] = far * (a[x] + e[x]) + near * (b[x] + d[x]) + own * c[x]
        line[1], line[0] = line[2], line[3]
        for j in range(out.shape[1]):
            ends, sides = line[2 * j] + line[2 * j + 4], line[2 * j + 1] + line[2 * j + 3]
            out[i, j] = far * ends + near * sides + own * line[2 * j + 2]
        # The program mirrors the end of a row by the parity of the height, not that of the width.
        last, before = line[width + 1], line[width]
        out[i, -1] += near * last + far * before if height % 2 else far * last


@kernel
def _mirror(index: int, length: int) -> int:
    return min(max(index, -1 - index), 2 * length - 1 - index)


@kernel
def _expand(plane: Array, line: Array, expanded: Array) -> None:
    for y in range(expanded.shape[0]):
        _expand_row(plane, y, line, expanded[y])


@kernel
def _expand_row(plane: Array, y: int, line: Array, out: Array) -> None:
    rows, columns = plane.shape
    tenth, most, half = np.float32(0.1), np.float32(0.8), np.float32(0.5)
    above, own, below = plane[max(y // 2 - 1, 0)], plane[y // 2], plane[min(y // 2 + 1, rows - 1)]
    up, middle, down = (np.float32(0), half, half) if y % 2 else (tenth, most, tenth)
    for j in range(columns):
        line[j + 1] = up * above[j] + middle * own[j] + down * below[j]
    line[0], line[columns + 1] = line[1], line[columns]
    for j in range(columns):
        out[2 * j] = tenth * (line[j] + line[j + 2]) + most * line[j + 1]
        out[2 * j + 1] = half * (line[j + 1] + line[j + 2])
