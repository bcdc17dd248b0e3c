"""Kovesi's phase congruency: how well four log-Gabor scales agree in phase at each place."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import fast_kernel
from iqaserve.kernels.memory import FILTERS
from iqaserve.metrics.common.fourier.gains import (
    log_gabor_angular,
    log_gabor_radial,
    polar,
    signed_bins,
)
from iqaserve.metrics.common.fourier.symmetry import opposite
from iqaserve.metrics.common.fourier.transforms import fft2, ifft2

WAVELENGTHS = (6, 12, 24, 48)
ORIENTATIONS = (0.0, math.pi / 4, math.pi / 2, 3 * math.pi / 4)
BANDWIDTH_RATIO = 0.55
ANGULAR_SPREAD = math.pi / 4.8
# The mean of a Rayleigh distribution plus two deviations, over the authors' correction of 1.7.
NOISE_REACH = (math.sqrt(math.pi / 2) + 2 * math.sqrt(2 - math.pi / 2)) / 1.7
# Congruency is a ratio, so faint responses far from any edge count in full. Under this share of
# the image's deviation they drown in the rounding of single precision, and double is used.
FAINT = 0.003

_SCALES = len(WAVELENGTHS)


@dataclass(frozen=True)
class Bank:
    """The filters as factors. Each gain stands twice, for a real and an imaginary part."""

    radial: Array
    angular: Array
    # By orientation: the energy that noise reaches, per unit of the finest scale's median modulus.
    noise_gains: list[float]


def phase_congruency(luma: Array) -> Array:
    """From 0 to 1 for each sample of a float32 plane, and 0 where no filter responds."""
    # No filter passes the mean. Without it a flat image is exactly 0, not rounding noise.
    centred = luma - luma.mean(dtype=np.float64)
    energy, amplitude = _energy_and_amplitude(centred.astype(np.float32))
    if amplitude.min() < FAINT * math.sqrt(np.square(centred).mean()):
        energy, amplitude = _energy_and_amplitude(centred)
    congruency: Array = energy / np.maximum(amplitude, np.finfo(np.float32).tiny)
    return congruency


def _energy_and_amplitude(plane: Array) -> tuple[Array, Array]:
    """The energy above the noise and the summed moduli, from transforms in `plane`'s precision."""
    real = plane.dtype
    bank = FILTERS.get((_bank, plane.shape, real), lambda: _bank(plane.shape, real))
    spectrum = fft2(plane)
    total, amplitude, energy, finest = np.zeros((4, *plane.shape), np.float32)
    filtered = np.empty_like(bank.radial)
    for angular, noise_gain in zip(bank.angular, bank.noise_gains, strict=True):
        np.multiply(bank.radial, spectrum.view(real) * angular, out=filtered)
        responses = ifft2(filtered.view(spectrum.dtype)).astype(np.complex64, copy=False)
        parts = responses.view(np.float32).reshape(_SCALES, -1)
        _local_energy(parts, energy.ravel(), finest.ravel(), amplitude.ravel())
        energy -= np.float32(noise_gain * math.sqrt(_median(finest.ravel())))
        total += np.maximum(energy, 0, out=energy)
    return total, amplitude


def _median(values: Array) -> float:
    """Reorders `values`. One partition is several times as fast as the two of `np.median`."""
    middle = values.size // 2
    values.partition(middle)
    return float(values[middle] + values[: (values.size + 1) // 2].max()) / 2


def _bank(shape: tuple[int, ...], real: DTypeLike) -> Bank:
    radius, angle = polar(*(signed_bins(n) / max(1, n - n % 2) for n in shape))
    low_pass = 1 / (1 + (radius / 0.45) ** 30)
    radial = np.array([log_gabor_radial(radius, w, BANDWIDTH_RATIO) for w in WAVELENGTHS])
    radial *= low_pass
    angular = np.array([log_gabor_angular(angle, o, ANGULAR_SPREAD) for o in ORIENTATIONS])
    noise_gains = [_noise_gain(radial[0] * gain, radial.sum(axis=0) * gain) for gain in angular]
    return Bank(_for_both_parts(radial, real), _for_both_parts(angular, real), noise_gains)


def _for_both_parts(gains: Array, real: DTypeLike) -> Array:
    # Gains this small change nothing, and their products would be slow subnormal numbers.
    return np.where(gains < 1e-12, 0, gains).astype(real).repeat(2, axis=-1)


def _noise_gain(finest: Array, all_scales: Array) -> float:
    if not finest.any():
        return 0.0
    # The real part of a filter's impulse response comes from the even part of its gain.
    even = (all_scales + opposite(all_scales)) / 2
    return NOISE_REACH * math.sqrt((even**2).sum() / (math.log(2) * (finest**2).sum()))


@fast_kernel
def _local_energy(responses: Array, energy: Array, finest: Array, amplitude: Array) -> None:
    """One orientation's energy along its mean phase, less that across it. Adds to `amplitude`."""
    for j in range(energy.size):
        real = imaginary = moduli = across = np.float32(0)
        for scale in range(_SCALES):
            even, odd = responses[scale, 2 * j], responses[scale, 2 * j + 1]
            real += even
            imaginary += odd
            moduli += np.sqrt(even * even + odd * odd)
        for scale in range(_SCALES):
            across += abs(responses[scale, 2 * j] * imaginary - responses[scale, 2 * j + 1] * real)
        along = real * real + imaginary * imaginary
        energy[j] = (along - across) / (np.sqrt(along) + np.float32(1e-4))
        amplitude[j] += moduli
        even, odd = responses[0, 2 * j], responses[0, 2 * j + 1]
        finest[j] = even * even + odd * odd
