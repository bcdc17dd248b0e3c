"""Peli's octave bands, by partial Fourier transforms.

No band reaches beyond 64 cycles per picture, whatever the image's size. So the few frequencies
needed are found, and turned back into rows of pixels, by small matrix products.
They are in double precision, because single precision tips pixels over the thresholds that follow.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.kernels.memory import FILTERS
from iqaserve.metrics.common.fourier.gains import shifted_bins, signed_bins
from iqaserve.metrics.common.fourier.symmetry import half_plane_counts, opposite

OCTAVES = 5
_HIGHEST_BIN = 2 ** (OCTAVES + 1)
# The bands are never held whole: this much of each stays in the processor's cache.
_STRIP_PIXELS = 1 << 13


@dataclass(frozen=True)
class Basis:
    # Complex waves, height x frequencies.
    down: Array
    # A cosine and a negated sine for each frequency from 0, as rows of the image's width.
    across: Array
    # The low-pass rest and then each octave, cut after the last column that it passes.
    gains: list[Array]


@dataclass(frozen=True)
class Bands:
    """The low-pass rest and the octaves, each as the horizontal spectrum of every row."""

    spectra: list[Array]
    shape: tuple[int, ...]

    @classmethod
    def of(cls, grey: Pixels) -> "Bands":
        basis = _cached_basis(grey.shape)
        rows = (grey.astype(np.float64) @ basis.across.T).view(np.complex128)
        spectrum = basis.down.conj().T @ rows
        filtered = (spectrum[:, : gain.shape[1]] * gain for gain in basis.gains)
        return cls([(basis.down @ band).view(np.float64) for band in filtered], grey.shape)

    def strips(self) -> Iterator[Array]:
        """A few rows of pixels at a time, flattened, for each band. Each overwrites the last."""
        height, width = self.shape
        across = _cached_basis(self.shape).across
        count = max(16, _STRIP_PIXELS // width)
        pixels = np.empty((len(self.spectra), count, width))
        for top in range(0, height, count):
            if height - top < count:
                pixels = np.empty((len(self.spectra), height - top, width))
            for spectrum, band in zip(self.spectra, pixels, strict=True):
                np.matmul(spectrum[top : top + count], across[: spectrum.shape[1]], out=band)
            yield pixels.reshape(len(pixels), -1)


def _cached_basis(shape: tuple[int, ...]) -> Basis:
    return FILTERS.get((_basis, shape), lambda: _basis(*shape))


def _basis(height: int, width: int) -> Basis:
    rows = np.flatnonzero(np.abs(signed_bins(height)) <= _HIGHEST_BIN)
    counts = half_plane_counts(width)[: _HIGHEST_BIN + 1]
    columns = np.arange(counts.size)
    y, x = shifted_bins(height), shifted_bins(width)
    # On an odd axis the grid is lopsided. Keeping the real part averages opposite bins' gains.
    radii = np.array(
        [np.hypot.outer(v[rows], u[columns]) for v, u in ((y, x), (opposite(y), opposite(x)))]
    )
    gains = [_octave_gain(radii + 2, 1)] + [_octave_gain(radii, b + 1) for b in range(OCTAVES)]
    scaled = [gain.mean(axis=0) * counts / (height * width) for gain in gains]
    return Basis(
        _waves(height, rows),
        np.ascontiguousarray(_waves(width, columns).conj().view(np.float64).T),
        [gain[:, : 2 ** (b + 1) + 1] for b, gain in enumerate(scaled)],
    )


def _waves(length: int, bins: Array) -> Array:
    turn: Array = np.exp(2j * np.pi * np.arange(length) / length)
    return turn[np.outer(np.arange(length), bins) % length]


def _octave_gain(radius: Array, octave: int) -> Array:
    """A raised cosine over log frequency, one octave to each side of 2^octave cycles."""
    gain: Array = (1 + np.cos(np.pi * np.log2(np.clip(radius / 2**octave, 0.5, 2)))) / 2
    return gain
