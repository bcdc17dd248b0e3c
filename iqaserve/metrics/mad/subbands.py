"""Log-Gabor subbands. Their gains are worked out as they are needed, from small tables.

The orientations are whole steps of 45 degrees apart, and the gain is a Gaussian of the angle. So
at each frequency, a scale's gain for any orientation is its diagonal gain times a power of one
ratio, times a constant. A quadrant's table of these two numbers serves all of a scale's subbands.
"""

import functools
import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.kernels.jit import lane_kernel, lane_step
from iqaserve.kernels.lanes import Lanes, allocate, conj, exp2, imag, real
from iqaserve.kernels.memory import FILTERS
from iqaserve.kernels.parallel import share
from iqaserve.kernels.registers import load, store
from iqaserve.metrics.common.fourier.fft import DOUBLE, SINGLE, Precision
from iqaserve.metrics.common.fourier.strips import (
    half_spectrum,
    in_single_precision,
    strip_rows,
    whole,
)
from iqaserve.metrics.mad.inverse import Inverse, Rows, hand_over

_STEP = math.pi / 4
ORIENTATIONS = tuple(steps * _STEP for steps in range(4))
ANGULAR_SPREAD = math.pi / 6
# The angular gain is 2 to the power of this times the squared angle.
_ANGULAR = -0.5 / math.log(2) / ANGULAR_SPREAD**2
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
    # The fold of each column of the spectrum. From `leftward` on, their frequencies are negative.
    folds: Array
    leftward: int


@dataclass
class _Workspace:
    spectrum: Array
    frequencies: Frequencies
    inverse: Inverse
    # Laid out like `polar`: the diagonal gain at `wavelength`, and the ratio.
    gains: Array
    wavelength: float | None = None


class Subbands:
    """The subbands of an image, made one at a time."""

    def __init__(self, grey: Pixels, bank: FilterBank) -> None:
        self._grey, self._bank = grey, bank
        self._spread = -math.log(bank.bandwidth_ratio)
        down = np.sort(bank.bins(len(grey)) / len(grey))
        self._upward, self._downward = down[down >= 0].tolist(), (-down[down < 0])[::-1].tolist()
        # No filter passes a constant. Without it a flat image is exactly 0, and a brighter copy
        # and a negative have the very same subbands.
        darkest, brightest = int(grey.min()), int(grey.max())
        self._amplitude = (brightest - darkest) / 2
        self._levels = np.arange(256) - (darkest + brightest) / 2
        self._current: _Workspace | None = None

    def _workspace(self, dtype: Precision) -> _Workspace:
        if self._current is None or self._current.inverse.dtype != dtype:
            # The other precision's buffers go first, to keep the peak of memory low.
            spectrum = self._current.spectrum if self._current and dtype == SINGLE else None
            self._current = None
            (height, width), bins = self._grey.shape, self._bank.bins
            key = (_frequencies, height, width, bins, dtype)
            frequencies = FILTERS.get(key, lambda: _frequencies(height, width, bins, dtype))
            if spectrum is None:
                spectrum = half_spectrum(self._levels, self._grey)
                spectrum[0, 0, :, 0] = 0
            if dtype == SINGLE:
                spectrum = in_single_precision(spectrum)
            self._current = _Workspace(
                spectrum,
                frequencies,
                Inverse(height, width, dtype, sides=2),
                allocate(frequencies.polar.shape, dtype),
            )
        return self._current

    def cells(self, wavelength: float, orientation: float, dtype: Precision) -> Array:
        """The cell moments of the modulus of one subband, until the next call."""
        space = self._workspace(dtype)
        inverse, (polar, folds, leftward) = space.inverse, space.frequencies
        # A coarse filter is negligible in most rows of the spectrum, which are then skipped.
        reach = self._reach(wavelength, dtype)
        upper, lower = bisect_right(self._upward, reach), bisect_right(self._downward, reach)
        radial = (-math.log(wavelength), -0.5 / math.log(2) / self._spread**2)
        least, known = LEAST_GAIN[dtype], space.wavelength == wavelength
        turns = _turns(orientation)

        def strips(start: int, stop: int) -> None:
            if not known:
                _fill_gains(polar, *radial, math.log2(least), space.gains, start, stop)
            filtering = (space.spectrum, space.gains, folds, leftward, *turns, least)
            work, spare = inverse.scratch().rows
            _filter_rows(*filtering, inverse.rows, work, spare, inverse.halfway, start, stop)

        share(strips, whole(max(upper, lower + 1), inverse.lanes), inverse.pixels)
        space.wavelength = wavelength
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
    rows = strip_rows(height, dtype)
    sides = (1, -1) if height % 2 else (1,)
    polar = allocate((len(sides), len(rows), len(x), 2, rows.shape[1]), dtype)
    for side, strip in np.ndindex(polar.shape[:2]):
        y = down[sides[side] * rows[strip] % height]
        polar[side, strip, :, 0] = 0.5 * np.log(np.maximum(x[:, None] ** 2 + y**2, 1e-30))
        polar[side, strip, :, 1] = np.arctan2(y, x[:, None])
    return Frequencies(polar, folds.astype(np.uint32), int((across >= 0).sum()))


@functools.cache
def _turns(orientation: float) -> tuple[Array, Array]:
    """The steps from each folded quadrant's diagonal to the orientation, and the gain's constant.

    Both are indexed [side, leftward]. The steps run from -4 to 3.
    """
    step = round(orientation / _STEP)
    turns = (np.array([[-step, step - 4], [step, 4 - step]]) + 3) % 8 - 4
    return turns, 2 ** (_ANGULAR * (turns * _STEP) ** 2)


@lane_kernel
def _fill_gains(
    polar: Array, centre: float, radial: float, least: float, gains: Array, start: int, stop: int
) -> None:
    for side in range(polar.shape[0]):
        for strip in range(start, stop):
            for fold in range(polar.shape[2]):
                place = load(polar, (side, strip, fold))
                out, around = real(place) - centre, imag(place) - _STEP
                exponent = radial * out * out + _ANGULAR * around * around
                store(gains, (side, strip, fold, 0, 0), exp2(max(exponent, least)))
                store(gains, (side, strip, fold, 1, 0), exp2(-2 * _ANGULAR * _STEP * around))


@lane_kernel
def _filter_rows(
    spectrum: Array,
    gains: Array,
    folds: Array,
    leftward: int,
    turns: Array,
    constants: Array,
    least: float,
    rows: Rows,
    work: Array,
    spare: Array,
    halfway: Array,
    start: int,
    stop: int,
) -> None:
    """Filter rows u and -u of the spectrum, which are stored once, and transform them."""
    width, lanes = rows.places.size, work.shape[2]
    for strip in range(start, stop):
        for side in range(2):
            table, values = gains[side % gains.shape[0], strip], spectrum[strip]
            first = side * (halfway.shape[1] // 2) + strip * lanes
            for left in range(2):
                turn, constant = turns[side, left], constants[side, left]
                for v in range(leftward * left, width if left else leftward):
                    gain = max(constant * _turned(load(table, folds[np.uintp(v)]), turn), least)
                    value = conj(load(values, width - v if v else 0)) if side else load(values, v)
                    store(work, rows.places[np.uintp(v)], gain * value)
            hand_over(work, spare, rows, halfway, first)


@lane_step
def _turned(entry: Lanes, turn: int) -> Lanes:
    """The diagonal gain times the ratio to the power `turn`."""
    gain, ratio = real(entry), imag(entry)
    if turn == 0:
        return gain
    square = ratio * ratio
    if turn == -4:
        # Opposite the diagonal, the angle is measured the shorter way round.
        return gain * max(square * square, 1 / (square * square))
    power = ratio if abs(turn) == 1 else square if abs(turn) == 2 else square * ratio
    return gain * power if turn > 0 else gain / power
