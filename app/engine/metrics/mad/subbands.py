"""Log-Gabor subbands. Each gain is worked out as it is needed, from one table of frequencies."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array, Pixels
from app.engine.jit import lane_kernel
from app.engine.lanes import LANES, allocate, conj, exp2, imag, load, real, store
from app.engine.memory import FILTERS
from app.engine.metrics.common.fourier.fft import (
    DOUBLE,
    SINGLE,
    Plan,
    Precision,
    transform,
    work_arrays,
)
from app.engine.metrics.common.fourier.strips import half_spectrum, strip_rows, whole
from app.engine.metrics.mad.inverse import Inverse, hand_over
from app.engine.parallel import share

ORIENTATIONS = tuple(math.radians(degrees) for degrees in (0, 45, 90, 135))
ANGULAR_SPREAD = math.pi / 6
# Gains under these are lost in the rounding of the transform, so they need not be exact.
NEGLIGIBLE_GAIN = {SINGLE: 1e-8, DOUBLE: 1e-20}


@dataclass(frozen=True)
class FilterBank:
    # In pixels, each with the weight of its subbands.
    wavelengths: tuple[float, ...]
    weights: tuple[float, ...]
    bandwidth_ratio: float
    # The cycles per picture of each bin of an axis.
    bins: Callable[[int], Array]


class Frequencies(NamedTuple):
    """Polar coordinates, folded into the first quadrant and laid out like the spectrum."""

    # [side, strip, fold]: the log radius and the angle. Two sides that are alike are kept once.
    polar: Array
    # For each column of the spectrum: its fold, and 1 if its frequency is negative.
    folds: Array
    leftward: Array


class _Workspace(NamedTuple):
    spectrum: Array
    frequencies: Frequencies
    inverse: Inverse


class Subbands:
    """The subbands of an image, made one at a time."""

    def __init__(self, grey: Pixels, bank: FilterBank) -> None:
        self._shape, self._bank = grey.shape, bank
        self._down = bank.bins(len(grey)) / len(grey)
        # No filter passes the mean. Taking it off first makes a flat image exactly 0, and
        # rounding it to halves gives a brighter copy and a negative the very same subbands.
        centred = grey - np.round(2 * grey.mean()) / 2
        self.contrast = math.sqrt(np.einsum("ij,ij->", centred, centred) / grey.size)
        self._spectrum = half_spectrum(centred)
        self._spectrum[0, 0, :, 0] = 0
        self._current: _Workspace | None = None

    def _workspace(self, dtype: Precision) -> _Workspace:
        if self._current is None or self._current.inverse.dtype != dtype:
            # The other precision's buffers go first, to keep the peak of memory low.
            self._current = None
            (height, width), bins = self._shape, self._bank.bins
            key = (_frequencies, height, width, bins, dtype)
            frequencies = FILTERS.get(key, lambda: _frequencies(height, width, bins, dtype))
            spectrum = self._spectrum
            if spectrum.dtype != dtype:
                spectrum = allocate(spectrum.shape, dtype)
                spectrum[:] = self._spectrum
            self._current = _Workspace(
                spectrum, frequencies, Inverse(height, width, dtype, sides=2)
            )
        return self._current

    def cells(self, wavelength: float, orientation: float, dtype: Precision) -> Array:
        """The cell moments of the modulus of one subband, until the next call."""
        spectrum, frequencies, inverse = self._workspace(dtype)
        spread, negligible = -math.log(self._bank.bandwidth_ratio), NEGLIGIBLE_GAIN[dtype]
        # A coarse filter is negligible in most rows of the spectrum, which are then skipped.
        reach = math.exp(spread * math.sqrt(-2 * math.log(negligible))) / wavelength
        upper = int(np.count_nonzero((self._down >= 0) & (self._down <= reach)))
        lower = int(np.count_nonzero((self._down < 0) & (self._down >= -reach)))
        radial, angular = (-0.5 / math.log(2) / s**2 for s in (spread, ANGULAR_SPREAD))
        gaussian = (-math.log(wavelength), radial, angular, math.log2(negligible) - 4)
        # The orientation as seen from each quadrant, [side, leftward], once that is folded.
        folded = np.array(
            [[-orientation, orientation - math.pi], [orientation, math.pi - orientation]]
        )

        def strips(start: int, stop: int) -> None:
            filtering = (spectrum, frequencies, gaussian, folded)
            plan = inverse.across
            _filter_rows(*filtering, plan, *work_arrays(plan), inverse.halfway, start, stop)

        share(strips, whole(max(upper, lower + 1), LANES), inverse.pixels)
        return inverse.cells(upper, lower, modulus=True)


def _frequencies(
    height: int, width: int, bins: Callable[[int], Array], dtype: Precision
) -> Frequencies:
    down, across = np.abs(bins(height)) / height, bins(width) / width
    x, folds = np.unique(np.abs(across), return_inverse=True)
    rows = strip_rows(height)
    sides = (1, -1) if height % 2 else (1,)
    polar = allocate((len(sides), len(rows), len(x), 2, LANES), dtype)
    for side, strip in np.ndindex(polar.shape[:2]):
        y = down[sides[side] * rows[strip] % height]
        polar[side, strip, :, 0] = 0.5 * np.log(np.maximum(x[:, None] ** 2 + y**2, 1e-30))
        polar[side, strip, :, 1] = np.arctan2(y, x[:, None])
    return Frequencies(polar, folds.astype(np.uint32), (across < 0).astype(np.uint8))


@lane_kernel
def _filter_rows(
    spectrum: Array,
    frequencies: Frequencies,
    gaussian: tuple[float, float, float, float],
    folded: Array,
    plan: Plan,
    work: Array,
    spare: Array,
    halfway: Array,
    start: int,
    stop: int,
) -> None:
    centre, radial, angular, least = gaussian
    width = plan.places.size
    for strip in range(start, stop):
        for side in range(2):
            table = side % frequencies.polar.shape[0]
            for v in range(width):
                polar = load(frequencies.polar, (table, strip, frequencies.folds[v]))
                out = real(polar) - centre
                around = abs(imag(polar) - folded[side, frequencies.leftward[v]])
                around = min(around, 2 * math.pi - around)
                gain = exp2(max(radial * out * out + angular * around * around, least))
                if side == 0:
                    value = load(spectrum, (strip, v))
                else:
                    value = conj(load(spectrum, (strip, width - v if v else 0)))
                store(work, plan.places[v], gain * value)
            transform(work, spare, plan)
            hand_over(work, halfway, side, strip)
