"""The Laplacian pyramid of IW-SSIM, and each band's parent brought to its size.

The taps are binary fractions, so the bands are exact: a flat area is 0 on every machine.
"""

import numpy as np

from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.kernels.jit import fast_kernel
from iqaserve.metrics.common.filtering import Filter, mirror

LEVELS = 5
# The authors' filter has a gain of 2, which is all put on the vertical axis here.
_BINOMIAL = np.array([1, 4, 6, 4, 1]) / 16
_LOW_PASS = Filter.separable(2 * _BINOMIAL, _BINOMIAL)

# For each place on a fine axis, three samples of the coarse axis and their weights.
Stencil = tuple[Array, Array]


def laplacian_bands(grey: Pixels) -> list[Array]:
    """Four bands of detail from the finest, and then the low-pass rest."""
    bands = [grey.astype(np.float64)]
    while len(bands) < LEVELS:
        fine = bands[-1]
        coarse = _LOW_PASS.halve(fine)
        height, width = fine.shape
        _add_resampled(coarse, _expansion(height, -2.0), _expansion(width, 1.0), fine)
        bands.append(coarse)
    return bands


def enlarge(parent: Array, shape: tuple[int, ...]) -> Array:
    """The next coarser band, interpolated linearly to `shape`."""
    enlarged = np.zeros(shape)
    _add_resampled(parent, _interpolation(shape[0]), _interpolation(shape[1]), enlarged)
    return enlarged


def _expansion(length: int, gain: float) -> Stencil:
    """The binomial filter over samples set at the even places, with zeros between them."""
    places = np.arange(length)
    odd = places % 2
    weights = gain * np.array([_BINOMIAL[::2], [*_BINOMIAL[1::2], 0]])
    return mirror(np.add.outer(places + odd, (-2, 0, 2)), length) // 2, weights[odd]


def _interpolation(length: int) -> Stencil:
    """The authors resize n samples to 4n - 3, add one at each end, and keep every second."""
    count = (length + 1) // 2
    places = np.clip((2 * np.arange(length) - 0.5) * count / (4 * count - 3) - 0.5, 0, count - 1)
    samples = np.minimum(np.add.outer(places.astype(np.intp), (0, 1, 1)), count - 1)
    return samples, np.outer(places % 1, (-1, 1, 0)) + np.array((1, 0, 0))


def _add_resampled(coarse: Array, down: Stencil, across: Stencil, fine: Array) -> None:
    widened = np.empty((coarse.shape[0], fine.shape[1]))
    _resample(coarse, *down, *across, widened, fine)


@fast_kernel
def _resample(
    coarse: Array,
    rows: Array,
    row_weights: Array,
    columns: Array,
    column_weights: Array,
    widened: Array,
    fine: Array,
) -> None:
    for i in range(coarse.shape[0]):
        for j in range(fine.shape[1]):
            total = 0.0
            for k in range(3):
                total += column_weights[j, k] * coarse[i, np.uintp(columns[j, k])]
            widened[i, j] = total
    for i in range(fine.shape[0]):
        first, second, third = rows[i, 0], rows[i, 1], rows[i, 2]
        a, b, c = row_weights[i, 0], row_weights[i, 1], row_weights[i, 2]
        for j in range(fine.shape[1]):
            fine[i, j] += a * widened[first, j] + b * widened[second, j] + c * widened[third, j]
