"""FSIM, FSIMc, NQM and WSNR in plain double-precision NumPy, with whole Fourier transforms."""

import numpy as np
from numpy.fft import fft2, fftfreq, ifft2
from scipy.ndimage import correlate

from iqaserve.metrics.common.fourier.gains import csf_gain, mannos_sakrison, shifted_bins


def phase_congruency(luma):
    y, x = np.meshgrid(*(fftfreq(n) * n / (n - n % 2) for n in luma.shape), indexing="ij")
    radius, angle = np.hypot(x, y), np.arctan2(-y, x)
    radius[0, 0] = 1
    wavelengths = np.array([6, 12, 24, 48])[:, None, None]
    radial = np.exp(-(np.log(radius * wavelengths) ** 2) / (2 * np.log(0.55) ** 2))
    radial /= 1 + (radius / 0.45) ** 30
    radial[:, 0, 0] = 0
    total = amplitude = 0
    for orientation in np.arange(4) * np.pi / 4:
        distance = np.angle(np.exp(1j * (angle - orientation)))
        gains = radial * np.exp(-(distance**2) / (2 * (np.pi / 4.8) ** 2))
        z = ifft2(fft2(luma) * gains)
        aligned = z * np.conj(z.sum(axis=0)) / (np.abs(z.sum(axis=0)) + 1e-4)
        energy = (aligned.real - np.abs(aligned.imag)).sum(axis=0)
        power = np.median(np.abs(z[0]) ** 2) / (np.log(2) * (gains[0] ** 2).sum())
        tau = np.sqrt(power * luma.size * (ifft2(gains.sum(axis=0)).real ** 2).sum())
        total += (energy - tau * (np.sqrt(np.pi / 2) + 2 * np.sqrt(2 - np.pi / 2)) / 1.7).clip(0)
        amplitude += np.abs(z).sum(axis=0)
    return total / amplitude


def fsim_features(rgb):
    f = max(1, int(min(rgb.shape[:2]) / 256 + 0.5))
    matrix = [[0.299, 0.587, 0.114], [0.596, -0.274, -0.322], [0.211, -0.523, 0.312]]
    y, i, q = (
        correlate(rgb @ row, np.ones((f, f)) / f**2, mode="constant", origin=f % 2 - 1)[::f, ::f]
        for row in matrix
    )
    scharr = np.outer([3, 10, 3], [1, 0, -1]) / 16
    gradient = np.hypot(*(correlate(y, taps, mode="constant") for taps in (scharr, scharr.T)))
    return np.array([phase_congruency(y), gradient, i, q])


def fsim_and_fsimc(reference, candidate):
    a, b = fsim_features(reference), fsim_features(candidate)
    constants = np.array([0.85, 160, 200, 200])[:, None, None]
    congruency, gradient, i, q = (2 * a * b + constants) / (a * a + b * b + constants)
    local, color = congruency * gradient, ((i * q + 0j) ** 0.03).real
    return [np.average(s, weights=np.maximum(a[0], b[0])) for s in (local, local * color)]


def octaves_and_contrasts(image):
    radius = np.hypot.outer(*map(shifted_bins, image.shape))
    bands = []
    for r, b in [(radius + 2, 1), *((radius, b) for b in range(1, 6))]:
        place = np.log2(np.maximum(r, 0.1)) - b
        bands.append(ifft2(fft2(image) * (abs(place) <= 1) * (1 + np.cos(np.pi * place)) / 2).real)
    return np.array(bands[1:]), bands[1:] / np.cumsum(bands, axis=0)[:-1]


def nqm(reference, candidate):
    (a, c), (a2, c2) = octaves_and_contrasts(reference), octaves_and_contrasts(candidate)
    numbers = np.arange(1, 6)[:, None, None]
    masking = 1 / (200 * mannos_sakrison(numbers))
    detection = 1 / (200 * mannos_sakrison(2**numbers * 3.5 * np.pi / 180))
    masked = abs(np.where(abs(c2) > 1, 1, c2) - c) < masking * (0.86 * (c / masking - 1) + 0.3)
    s = (a * (abs(c) >= detection)).sum(axis=0)
    s2 = (np.where(masked, a, a2) * (abs(c2) >= detection)).sum(axis=0)
    return 10 * np.log10((s**2).sum() / ((s - s2) ** 2).sum())


def wsnr(reference, candidate):
    gain = csf_gain(*reference.shape, 120 / len(reference))
    error = gain * fft2(reference.astype(float) - candidate)
    return 10 * np.log10((abs(fft2(reference)) ** 2).sum() / (abs(error) ** 2).sum())
