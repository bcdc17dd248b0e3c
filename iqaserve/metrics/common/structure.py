"""SSIM's two local terms under its 11 x 11 Gaussian window, wherever the window fits.

With s = x + y and d = x - y, both terms take one form and need no covariance:

    luminance          = (mean(s)^2 - mean(d)^2 + 2 C1) / (mean(s)^2 + mean(d)^2 + 2 C1)
    contrast-structure = (var(s) - var(d) + 2 C2) / (var(s) + var(d) + 2 C2)

Variances are taken around each window's own middle sample, not as E[x^2] - E[x]^2. Nothing large
cancels, so single precision is enough and a flat area has no variance, however bright it is.
"""

from collections.abc import Iterator

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import fast_kernel, kernel
from iqaserve.metrics.common.windows import gaussian

WINDOW = 11
RADIUS = WINDOW // 2
C1 = (0.01 * 255) ** 2
C2 = (0.03 * 255) ** 2
# What each of five scales counts for in MS-SSIM and IW-SSIM, finest first.
SCALE_WEIGHTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)

_TAPS = gaussian(WINDOW, 1.5)[RADIUS:].astype(np.float32)
# Rows at a time, so that the work stays in the processor's cache.
_STRIP = 32


def structure_maps(x: Array, y: Array) -> tuple[Array, Array]:
    """The float32 maps of SSIM (both terms multiplied) and of contrast-structure alone."""
    maps = np.concatenate(list(_strips(x, y)), axis=1)
    return maps[0], maps[1]


def structure_means(x: Array, y: Array) -> tuple[float, float]:
    """The means of the two `structure_maps`, without ever holding them whole."""
    totals = np.zeros(2)
    for strip in _strips(x, y):
        totals += strip.sum(axis=(1, 2))
    totals /= (x.shape[0] - WINDOW + 1) * (x.shape[1] - WINDOW + 1)
    return float(totals[0]), float(totals[1])


def _strips(x: Array, y: Array) -> Iterator[Array]:
    height, width = x.shape
    lines = np.empty((6, width), np.float32)
    for top in range(0, height - WINDOW + 1, _STRIP):
        rows = slice(top, top + _STRIP + WINDOW - 1)
        a, b = x[rows].astype(np.float32, copy=False), y[rows].astype(np.float32, copy=False)
        maps = np.empty((2, len(a) - WINDOW + 1, width - WINDOW + 1), np.float32)
        _terms(np.add(a, b, order="C"), np.subtract(a, b, order="C"), lines, maps)
        yield maps


@kernel
def _terms(total: Array, difference: Array, lines: Array, maps: Array) -> None:
    c1, c2 = np.float32(2 * C1), np.float32(2 * C2)
    mean_s, var_s, mean_d, var_d = lines[2], lines[3], lines[4], lines[5]
    for i in range(maps.shape[1]):
        _moments(total, i, lines, mean_s, var_s)
        _moments(difference, i, lines, mean_d, var_d)
        for j in range(maps.shape[2]):
            level, shift = mean_s[j] * mean_s[j], mean_d[j] * mean_d[j]
            luminance = (level - shift + c1) / (level + shift + c1)
            structure = (var_s[j] - var_d[j] + c2) / (var_s[j] + var_d[j] + c2)
            maps[0, i, j] = luminance * structure
            maps[1, i, j] = structure


@fast_kernel
def _moments(plane: Array, top: int, lines: Array, mean: Array, variance: Array) -> None:
    """One row of windows: their variance is that within the columns plus that between them."""
    rows = plane[top:]
    column_mean, column_variance = lines[0], lines[1]
    for j in range(plane.shape[1]):
        middle = rows[RADIUS, j]
        first = second = np.float32(0)
        for k in range(1, RADIUS + 1):
            before, after = rows[RADIUS - k, j] - middle, rows[RADIUS + k, j] - middle
            first += _TAPS[k] * (before + after)
            second += _TAPS[k] * (before * before + after * after)
        column_mean[j] = middle + first
        column_variance[j] = second - first * first
    for j in range(plane.shape[1] - WINDOW + 1):
        middle = column_mean[j + RADIUS]
        first, second = np.float32(0), _TAPS[0] * column_variance[j + RADIUS]
        for k in range(1, RADIUS + 1):
            left, right = j + RADIUS - k, j + RADIUS + k
            before, after = column_mean[left] - middle, column_mean[right] - middle
            within = column_variance[left] + column_variance[right]
            first += _TAPS[k] * (before + after)
            second += _TAPS[k] * (within + before * before + after * after)
        mean[j] = middle + first
        variance[j] = second - first * first
