"""The symmetry of a real image's spectrum, which lets half of it stand for the whole."""

import numpy as np

from iqaserve.kernels.arrays import Array


def opposite(gain: Array) -> Array:
    """The value at the negated frequency, for each bin in DFT order on any number of axes."""
    return np.roll(np.flip(gain), 1, axis=tuple(range(gain.ndim)))


def half_plane_counts(width: int) -> Array:
    """How many columns of the whole spectrum each of the columns 0 to width // 2 stands for."""
    return np.where(2 * np.arange(width // 2 + 1) % width == 0, 1.0, 2.0)
