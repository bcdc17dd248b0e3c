"""Log-Gabor subbands. Each gain is worked out as it is needed, from one table of frequencies."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.kernels.jit import lane_kernel
from iqaserve.kernels.lanes import LANES, allocate, conj, exp2, imag, load, prefetch, real, store
from iqaserve.kernels.memory import FILTERS
from iqaserve.kernels.parallel import share
from iqaserve.metrics.common.fourier.fft import DOUBLE, SINGLE, Plan, Precision, transform
from iqaserve.metrics.common.fourier.strips import half_spectrum, strip_rows, whole
from iqaserve.metrics.mad.inverse import Inverse, hand_over

ORIENTATIONS = tuple(math.radians(degrees) for degrees in (0, 45, 90, 135))
ANGULAR_SPREAD = math.pi / 6
# What a transform adds to its output, as a share of the output's root mean square.
SINGLE_ROUNDING = 2e-7
# Gains under these are lost in that rounding.
NEGLIGIBLE_GAIN = {SINGLE: 1e-8, DOUBLE: 1e-20}
# Gains stop here, short of the subnormal numbers that processors are slow at.
LEAST_GAIN = {SINGLE: 1e-12, DOUBLE: 1e-30}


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
        self._spread = -math.log(bank.bandwidth_ratio)
        down = np.sort(bank.bins(len(grey)) / len(grey))
        self._upward, self._downward = down[down >= 0].tolist(), (-down[down < 0])[::-1].tolist()
        # No filter passes a constant. Without it a flat image is exactly 0, and a brighter copy
        # and a negative have the very same subbands.
        darkest, brightest = int(grey.min()), int(grey.max())
        self._amplitude = (brightest - darkest) / 2
        self._spectrum = half_spectrum(np.arange(256) - (darkest + brightest) / 2, grey)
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
        # A coarse filter is negligible in most rows of the spectrum, which are then skipped.
        reach = self._reach(wavelength, dtype)
        upper, lower = bisect_right(self._upward, reach), bisect_right(self._downward, reach)
        radial, angular = (-0.5 / math.log(2) / s**2 for s in (self._spread, ANGULAR_SPREAD))
        gaussian = (-math.log(wavelength), radial, angular, math.log2(LEAST_GAIN[dtype]))
        # The orientation as seen from each quadrant, [side, leftward], once that is folded.
        folded = np.array(
            [[-orientation, orientation - math.pi], [orientation, math.pi - orientation]]
        )

        def strips(start: int, stop: int) -> None:
            filtering = (spectrum, frequencies, gaussian, folded)
            work, spare = inverse.scratch(start).rows
            _filter_rows(*filtering, inverse.across, work, spare, inverse.halfway, start, stop)

        share(strips, whole(max(upper, lower + 1), LANES), inverse.pixels)
        return inverse.cells(upper, lower, modulus=True)

    def single_noise(self, wavelength: float, level: float) -> float:
        """The error of a single-precision subband whose root mean square is `level`."""
        skips_rows = self._reach(wavelength, SINGLE) < 0.5
        gain_error = (NEGLIGIBLE_GAIN if skips_rows else LEAST_GAIN)[SINGLE]
        return math.hypot(SINGLE_ROUNDING * level, gain_error * self._amplitude)

    def _reach(self, wavelength: float, dtype: Precision) -> float:
        """The cycles per pixel beyond which a filter is negligible."""
        deviations = math.sqrt(-2 * math.log(NEGLIGIBLE_GAIN[dtype]))
        return math.exp(self._spread * deviations) / wavelength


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
    """Filter rows u and -u of the spectrum, which are stored once, and transform them."""
    centre, radial, angular, least = gaussian
    width = plan.places.size
    for strip in range(start, stop):
        for side in range(2):
            table = side % frequencies.polar.shape[0]
            for v in range(width):
                polar = load(frequencies.polar, (table, strip, frequencies.folds[v]))
                tile = min(v // LANES, halfway.shape[0] - 1)
                prefetch(halfway, (tile, side, strip * LANES + v % LANES))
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
