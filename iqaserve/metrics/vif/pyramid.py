"""The part of Simoncelli's six-orientation steerable pyramid that VIF and IFC score."""

from collections.abc import Iterator

import numpy as np

from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.metrics.common.filtering import Filter

LEVELS = 4


def _unfold(corner: list[list[float]], left_to_right: int = 1) -> Array:
    """A whole filter from its top left part, which includes the centre row and column."""
    half = np.vstack([corner, corner[-2::-1]])
    return np.hstack([half, left_to_right * half[:, -2::-1]])


FIRST_LOW_PASS = _unfold(
    [
        [0.00341614, -0.01551246, -0.03848215],
        [-0.01551246, 0.05586982, 0.15925570],
        [-0.03848215, 0.15925570, 0.40304148],
    ]
)
LOW_PASS = 2 * _unfold(
    [
        [0.00085404, -0.00244917, -0.00387812, -0.00944432, -0.00962054],
        [-0.00244917, -0.00523281, -0.00661117, 0.00410600, 0.01002988],
        [-0.00387812, -0.00661117, 0.01396746, 0.03277038, 0.03981393],
        [-0.00944432, 0.00410600, 0.03277038, 0.06426333, 0.08169618],
        [-0.00962054, 0.01002988, 0.03981393, 0.08169618, 0.10096540],
    ]
)
BAND_PASS = _unfold(
    [
        [0.00277643, -0.00986904, -0.01021852, 0.0],
        [0.00496194, -0.00893064, -0.03075356, 0.0],
        [0.01026699, 0.01189859, -0.08226445, 0.0],
        [0.01455399, 0.02755155, -0.11732297, 0.0],
    ],
    left_to_right=-1,
)

_FIRST_LOW_PASS = Filter.of(FIRST_LOW_PASS)
_LOW_PASS = Filter.of(LOW_PASS)
_ORIENTATIONS = (Filter.of(BAND_PASS), Filter.of(BAND_PASS.T))


def subbands(grey: Pixels) -> Iterator[tuple[int, Array]]:
    """Each level from the finest, with its vertical and then its horizontal band in whole tiles."""
    image = _FIRST_LOW_PASS.apply(grey)
    for level in range(LEVELS):
        if level:
            image = _LOW_PASS.halve(image)
        height, width = image.shape
        for orientation in _ORIENTATIONS:
            yield level, orientation.apply(image, (height - height % 3, width - width % 3))
