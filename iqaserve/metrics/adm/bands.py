"""ADM's steps on one wavelet level: three float32 bands, not yet weighted by sensitivity."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import fast_kernel, kernel
from iqaserve.kernels.parallel import share

_TAN_ONE_DEGREE = math.tan(math.radians(1))
# Gives a position without any detail the angle 0.
_NUDGE = 1e-30
_STRIP_POSITIONS = 32_768
# Strips have a multiple of this many rows, so that they cut no patch in two.
_STRIP_ROWS = 4

Pooled = TypeVar("Pooled")


def restore(original: Array, target: Array) -> Array:
    """The part of the target's detail that comes from the original's."""
    restored = np.empty_like(target)
    _restore(original.reshape(3, -1), target.reshape(3, -1), restored.reshape(3, -1))
    return restored


def mask(signal: Array, masker: Array, weights: Array) -> Array:
    """The magnitude of `signal` that still shows next to `masker`."""
    _, height, width = signal.shape
    visible = np.empty_like(signal)
    _mask(signal, masker, weights, np.zeros((height + 2, width + 2)), np.empty(width), visible)
    return visible


def margins(bands: Array) -> tuple[int, int]:
    """The rows and the columns that pooling leaves out on each side: about a tenth."""
    top, left = (max(1, (side + 5) // 10) - 1 for side in bands.shape[1:])
    return top, left


def pool(bands: Array) -> Array:
    """Each band's 3-norm over its centre."""
    top, left = margins(bands)
    norms: Array = np.cbrt(cubes(bands[:, top : bands.shape[1] - top], left))
    return norms


def cubes(bands: Array, left: int = 0) -> list[float]:
    """Each band's sum of absolute cubes, without `left` columns on each side."""
    return [_sum_of_cubes(band, left) for band in bands]


def visible_cubes(
    original: Array, target: Array, weights: Array, top: int = 0, left: int = 0
) -> Array:
    """The `cubes` of the kept and of the added detail, without `top` rows at each end."""
    sums = visible_strips(original, target, weights, partial(cubes, left=left), top)
    totals: Array = np.sum(sums, axis=0)
    return totals


def visible_strips(
    original: Array, target: Array, weights: Array, pool: Callable[[Array], Pooled], top: int = 0
) -> list[tuple[Pooled, Pooled]]:
    """`pool` of the kept and of the added detail, after each has masked the other.

    It works on strips of rows, which need little memory, and leaves out `top` rows at each end.
    """
    _, height, width = target.shape
    starts = range(
        top, height - top, _STRIP_ROWS * max(1, _STRIP_POSITIONS // width // _STRIP_ROWS)
    )
    found: dict[int, tuple[Pooled, Pooled]] = {}

    def strips(first: int, last: int) -> None:
        for start in starts[first:last]:
            # Masking looks one row up and one row down.
            above, stop = max(0, start - 1), min(start + starts.step, starts.stop)
            x, y = (np.ascontiguousarray(each[:, above : stop + 1]) for each in (original, target))
            restored, own = restore(x, y), slice(start - above, stop - above)
            additive = y - restored
            kept = pool(mask(restored, additive, weights)[:, own])
            found[start] = kept, pool(mask(additive, restored, weights)[:, own])

    share(strips, len(starts), target.size)
    return [found[start] for start in starts]


@kernel
def _restore(original: Array, target: Array, restored: Array) -> None:
    for i in range(target.shape[1]):
        across, down = np.float64(original[0, i]) + _NUDGE, np.float64(original[1, i])
        new_across, new_down = np.float64(target[0, i]) + _NUDGE, np.float64(target[1, i])
        sine, cosine = across * new_down - down * new_across, across * new_across + down * new_down
        # The paper's angles run from -90 to 270 degrees, and their difference does not wrap.
        wraps = (down < 0) & ((across < 0) != (new_across < 0))
        # Detail that keeps its direction has only changed in contrast, and all of it counts.
        same_direction = (abs(sine) < _TAN_ONE_DEGREE * cosine) & (not wraps)
        for band in range(3):
            o, t, zero = original[band, i], target[band, i], np.float32(0)
            clipped = min(max(t, min(o, zero)), max(o, zero))
            restored[band, i] = t if same_direction else clipped


@kernel
def _mask(
    signal: Array, masker: Array, weights: Array, strength: Array, threshold: Array, visible: Array
) -> None:
    _, height, width = signal.shape
    straight, diagonal = weights[0], weights[2]
    for i in range(height):
        for j in range(width):
            upright = abs(masker[0, i, j]) + abs(masker[1, i, j])
            strength[i + 1, j + 1] = straight * upright + diagonal * abs(masker[2, i, j])
    for i in range(height):
        for j in range(width):
            total = strength[i + 1, j + 1]
            for k in range(3):
                total += strength[i + k, j] + strength[i + k, j + 1] + strength[i + k, j + 2]
            threshold[j] = total
        for band in range(3):
            share = 1 / (30 * weights[band])
            for j in range(width):
                visible[band, i, j] = max(abs(signal[band, i, j]) - share * threshold[j], 0.0)


@fast_kernel
def _sum_of_cubes(band: Array, left: int) -> float:
    height, width = band.shape
    total = 0.0
    for i in range(height):
        row = band[i, left : width - left]
        for j in range(row.size):
            magnitude = np.float64(abs(row[j]))
            total += magnitude * magnitude * magnitude
    return total
