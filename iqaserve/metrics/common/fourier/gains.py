"""Frequency grids, contrast sensitivity and log-Gabor filters, all in DFT order."""

import numpy as np

from iqaserve.kernels.arrays import Array


def signed_bins(length: int) -> Array:
    """The cycles per picture of each DFT bin: 0, 1, ..., -2, -1."""
    bins = np.arange(length, dtype=np.float64)
    bins[(length + 1) // 2 :] -= length
    return bins


def shifted_bins(length: int) -> Array:
    """`signed_bins` as the MAD and NQM programs have them: half a bin off on an odd axis."""
    bins = signed_bins(length)
    if length % 2:
        bins += 0.5
        bins[length // 2] = -length / 2
    return bins


def mannos_sakrison(frequency: Array) -> Array:
    """Contrast sensitivity at a frequency in cycles per degree."""
    scaled = 0.114 * frequency
    sensitivity: Array = 2.6 * (0.0192 + scaled) * np.exp(-(scaled**1.1))
    return sensitivity


def csf_gain(height: int, width: int, cycles_per_degree: float) -> Array:
    """Contrast sensitivity per bin: flat below its peak, and lower along the diagonals.

    `cycles_per_degree` is the frequency of one cycle per picture.
    """
    squares = ((signed_bins(n) + (0.0 if n % 2 else 0.5)) ** 2 for n in (height, width))
    # The four quadrants mirror each other.
    (down, rows), (across, columns) = (np.unique(axis, return_inverse=True) for axis in squares)
    radius_squared = down[:, None] + across
    cos_4_theta = 1 - 8 * down[:, None] * across / np.maximum(radius_squared**2, 1e-9)
    frequency = cycles_per_degree * np.sqrt(radius_squared) / (0.15 * cos_4_theta + 0.85)
    quadrant = np.where(frequency < 7.8909, 0.9809, mannos_sakrison(frequency))
    return quadrant.take(columns, axis=1).take(rows, axis=0)


def polar(down: Array, across: Array) -> tuple[Array, Array]:
    """The radius and the anticlockwise angle of every pair of frequencies on two axes."""
    y, x = down[:, None], across[None, :]
    return np.sqrt(x * x + y * y), np.arctan2(-y, x)


def log_gabor_radial(radius: Array, wavelength: float, bandwidth_ratio: float) -> Array:
    """A Gaussian over log frequency, at a radius in cycles per pixel. It is 0 at bin (0, 0)."""
    with np.errstate(divide="ignore"):
        gain: Array = np.exp(-0.5 * (np.log(radius * wavelength) / np.log(bandwidth_ratio)) ** 2)
    gain[0, 0] = 0
    return gain


def log_gabor_angular(angle: Array, orientation: float, spread: float) -> Array:
    """A Gaussian over the angle from `orientation`. All three are in radians."""
    distance = np.pi - np.abs(np.pi - np.abs(angle - orientation))
    gain: Array = np.exp(-0.5 * (distance / spread) ** 2)
    return gain
