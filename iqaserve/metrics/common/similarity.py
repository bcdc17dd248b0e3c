"""The similarity ratio that SSIM's descendants share, and pooling by deviation."""

import math

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import fast_kernel, kernel


def similarity(a: Array, b: Array, constant: float) -> Array:
    """(2ab + c) / (a^2 + b^2 + c) of two float32 arrays: exactly 1 where they are equal."""
    ratio = np.empty(a.shape, np.float32)
    _similarity(a.ravel(), b.ravel(), np.float32(constant), ratio.ravel())
    return ratio


def deviation(ratios: Array, ddof: int = 0) -> float:
    """The standard deviation of a similarity map, with divisor N - `ddof`. One sample has none."""
    total, squares = _power_sums(ratios.ravel())
    spread = max(0.0, squares - total * total / ratios.size)
    return math.sqrt(spread / max(1, ratios.size - ddof))


@kernel
def _similarity(a: Array, b: Array, constant: np.float32, ratio: Array) -> None:
    for i in range(ratio.size):
        gap = a[i] - b[i]
        ratio[i] = np.float32(1) - gap * gap / (a[i] * a[i] + b[i] * b[i] + constant)


@fast_kernel
def _power_sums(values: Array) -> tuple[float, float]:
    # Measured from the first sample, so that a constant map has no deviation at all.
    total = squares = 0.0
    for i in range(values.size):
        offset = np.float64(values[i] - values[0])
        total += offset
        squares += offset * offset
    return total, squares
