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
    scratch = (line, np.empty(taps.size, np.intp), np.empty_like(taps))
    for plane, target in zip(planes, blurred, strict=True):
        _blur(plane.ravel(), width, taps, gaussian.mirror, down, across, scratch, target)


@functools.cache
def _taps(sigma: float) -> Array:
    radius = int(2.25 * sigma)
    taps: Array = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    taps /= taps.sum()
    return taps.astype(np.float32)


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
    scratch: tuple[Array, Array, Array],
    blurred: Array,
) -> None:
    """`plane` is flat. `starts` and `weights` list the rows that make up an output row."""
    (height, stride), radius = blurred.shape, taps.size // 2
    line, starts, weights = scratch
    zero = 0 * load(across, 0)
    for row in range(height):
        count = 0
        for k in range(taps.size):
            y = row - radius + k
            if mirror or 0 <= y < height:
                starts[count] = min(max(y, -1 - y), 2 * height - 1 - y) * stride
                weights[count] = taps[k] * down[row]
                count += 1
        for x in range(0, width, RUN):
            a = b = c = d = zero
            for k in range(count):
                a, b, c, d = _add_run(plane, starts[k] + x, weights[k], a, b, c, d)
            for i, total in enumerate((a, b, c, d)):
                store(line, radius + x + i * LANES, total)
        for k in range(radius):
            line[radius - 1 - k] = line[radius + k] if mirror else 0
            line[radius + width + k] = line[radius + width - 1 - k] if mirror else 0
        for x in range(0, width, RUN):
            a = b = c = d = zero
            for k in range(taps.size):
                a, b, c, d = _add_run(line, x + k, taps[k], a, b, c, d)
            for i, total in enumerate((a, b, c, d)):
                store(blurred, (row, x + i * LANES), total * load(across, x + i * LANES))
        store(blurred, (row, stride - LANES), zero)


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
