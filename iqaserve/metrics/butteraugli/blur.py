"""Butteraugli's truncated Gaussian blurs, on planes whose rows are padded to whole runs."""

import functools
from typing import NamedTuple

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import lane_kernel, lane_step
from iqaserve.kernels.lanes import LANES, Lanes, load, store

# So many columns are summed at once, which keeps the processor's multipliers busy.
RUN = 4 * LANES


class Gaussian(NamedTuple):
    sigma: float
    # Without mirroring, taps outside the image are dropped and the others are scaled to sum 1.
    mirror: bool = False


def padded(width: int) -> int:
    """The length of a row: whole runs, and an odd number of cache lines so that rows coexist."""
    return -(-width // RUN) * RUN + LANES


def blur(planes: Array, width: int, gaussian: Gaussian, blurred: Array) -> None:
    _, height, stride = planes.shape
    taps = _taps(gaussian.sigma)
    down, across = _gains(gaussian, height, height), _gains(gaussian, width, stride)
    line = np.zeros(stride + taps.size, np.float32)
    for plane, target in zip(planes, blurred, strict=True):
        _blur(plane, width, taps, gaussian.mirror, down, across, line, target)


@functools.cache
def _taps(sigma: float) -> Array:
    radius = int(2.25 * sigma)
    taps: Array = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    return (taps / taps.sum()).astype(np.float32)  # type: ignore[no-any-return]


@functools.lru_cache(maxsize=64)
def _gains(gaussian: Gaussian, length: int, size: int) -> Array:
    """What makes up for the dropped taps at each place, followed by zeros up to `size`."""
    taps, gains = _taps(gaussian.sigma), np.zeros(size, np.float32)
    remaining = np.convolve(np.ones(length), taps)[taps.size // 2 :][:length]
    gains[:length] = 1 if gaussian.mirror else 1 / remaining
    return gains


@lane_kernel
def _blur(
    plane: Array,
    width: int,
    taps: Array,
    mirror: bool,
    down: Array,
    across: Array,
    line: Array,
    blurred: Array,
) -> None:
    height, radius = plane.shape[0], taps.size // 2
    zero = 0 * load(across, 0)
    for row in range(height):
        top = row - radius
        first, stop = (0, taps.size) if mirror else (max(0, -top), min(taps.size, height - top))
        for x in range(0, width, RUN):
            a = b = c = d = zero
            for k in range(first, stop):
                y = min(max(top + k, -1 - top - k), 2 * height - 1 - top - k)
                a, b, c, d = _add_run(plane[y], x, taps[k], a, b, c, d)
            for i, total in enumerate((a, b, c, d)):
                store(line, radius + x + i * LANES, total * down[row])
        for k in range(radius):
            line[radius - 1 - k] = line[radius + k] if mirror else 0
            line[radius + width + k] = line[radius + width - 1 - k] if mirror else 0
        for x in range(0, width, RUN):
            a = b = c = d = zero
            for k in range(taps.size):
                a, b, c, d = _add_run(line, x + k, taps[k], a, b, c, d)
            for i, total in enumerate((a, b, c, d)):
                store(blurred, (row, x + i * LANES), total * load(across, x + i * LANES))
        store(blurred, (row, blurred.shape[1] - LANES), zero)


@lane_step
def _add_run(
    values: Array, x: int, tap: float, a: Lanes, b: Lanes, c: Lanes, d: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return (
        a + tap * load(values, x),
        b + tap * load(values, x + LANES),
        c + tap * load(values, x + 2 * LANES),
        d + tap * load(values, x + 3 * LANES),
    )
