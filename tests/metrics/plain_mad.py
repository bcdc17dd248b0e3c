"""MAD and its 2009 form in plain double-precision NumPy, as a check on the tuned code."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from iqaserve.metrics.common.fourier import gains


def squares(image, side):
    windows = sliding_window_view(image, (side, side))[::4, ::4]
    return windows.copy().reshape(*windows.shape[:2], -1)


def perceived(lightness):
    gain = gains.csf_gain(*lightness.shape, 64 / lightness.shape[1])
    return np.fft.ifft2(gain * np.fft.fft2(lightness)).real


def shapes(subband, ddof):
    centred = squares(subband, 16)
    centred -= centred.mean(axis=-1, keepdims=True)
    moments = np.empty((3, *centred.shape[:2]))
    for row, values in enumerate(centred):
        square = values * values
        moments[:, row] = [
            np.vecdot(*pair) / 256
            for pair in ((values, values), (square, values), (square, square))
        ]
    m2, m3, m4 = moments
    divisor = np.where(m2 > 1e-24, m2, np.inf)
    return np.array([np.sqrt(m2 * 256 / (256 - ddof)), 2 * m3 / divisor**1.5, m4 / divisor**2])


def plain_eta(x, y, bins, wavelengths, weights, ratio, ddof):
    radius, angle = gains.polar(*(bins(n) / n for n in x.shape))
    spectra = [np.fft.fft2(image - image.mean()) for image in (x, y)]
    eta = 0
    for wavelength, weight in zip(wavelengths, weights, strict=True):
        for orientation in np.radians([0, 45, 90, 135]):
            gain = gains.log_gabor_radial(radius, wavelength, ratio)
            gain *= gains.log_gabor_angular(angle, orientation, np.pi / 6)
            a, b = (shapes(np.abs(np.fft.ifft2(gain * spectrum)), ddof) for spectrum in spectra)
            eta += weight * np.abs(a - b).sum(axis=0)
    return eta


def rms(values):
    return math.sqrt(np.mean(values**2))


def plain_mad(x, y):
    """The detection and the appearance of two grey images."""
    height, width = x.shape
    seen_x, seen_y = (perceived(0.02874 * np.minimum(v, 254.0) ** (2.2 / 3)) for v in (x, y))
    mean = squares(seen_x, 16).mean(axis=-1)
    error = squares(seen_y - seen_x, 16).std(axis=-1, ddof=1)
    small = squares(seen_x, 8).std(axis=-1, ddof=1)
    visibility = np.zeros_like(mean)
    for a, b in np.ndindex(mean.shape):
        if mean[a, b] >= 0.5 and error[a, b] > 0:
            least = small[a : a + 1 + (4 * a <= height - 21), b : b + 1 + (4 * b <= width - 21)]
            masking = max(least.min() / mean[a, b], math.exp(-5))
            visibility[a, b] = max(0, math.log(error[a, b] / mean[a, b] / masking))
    squared = (x.astype(float) - y) ** 2
    local = sliding_window_view(squared, (16, 16)).mean(axis=(2, 3))[9:-9, 9:-9]
    weights = np.array([0.5, 0.75, 1, 5, 6]) / 13.25
    eta = plain_eta(x, y, gains.shifted_bins, (3, 9, 27, 81, 243), weights, 0.55, ddof=1)

    def pixels(blocks):
        return blocks.repeat(4, axis=0).repeat(4, axis=1)[16 : height - 17, 16 : width - 17]

    return 200 * rms(pixels(visibility) * local), rms(pixels(eta))


def plain_mad2009(x, y):
    seen_x, seen_y = (perceived((0.02874 * v) ** (2.2 / 3)) for v in (x, y))
    blocks, error = squares(seen_x, 16), squares(seen_y - seen_x, 16)
    quadrants = blocks.reshape(*blocks.shape[:2], 2, 8, 2, 8).std(axis=(3, 5))
    masking = np.maximum(0.75 * quadrants.min(axis=(2, 3)), 1e-12)
    visible = (blocks.mean(axis=-1) > 0.9) & (error.std(axis=-1) > masking)
    detection = rms(visible * (error**2).mean(axis=-1)) * (255 / (0.02874 * 255) ** (2.2 / 3)) ** 2
    weights = (0.5, 0.75, 1, 5, 6)
    return detection, rms(plain_eta(x, y, gains.signed_bins, (3, 6, 16, 32, 64), weights, 0.65, 0))
