"""From sRGB to the metric's three XYB planes, rounding each step as the author's program does."""

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import lane_kernel, lane_step
from iqaserve.kernels.lanes import LANES, Lanes, load, store
from iqaserve.kernels.rounding import fma, inverse_cube_root_guess, negative, product

_single = np.float32
BIAS = _single(0.0037930732552754493)
BIAS_ROOT = _single(float(BIAS) ** (1 / 3))
# The red, green and blue weights of three receptors. The missing weight makes each sum 1.
_L, _M, _BLUE = _single(0.30), _single(0.23), _single(0.078)
_S_RED, _S_GREEN = _single(0.24342268924547819), _single(0.20476744424496821)
LONG = (_L, _single(1) - _BLUE - _L, _BLUE)
MEDIUM = (_M, _single(1) - _BLUE - _M, _BLUE)
SHORT = (_S_RED, _S_GREEN, _single(1) - _S_RED - _S_GREEN)


def _linear_light() -> Array:
    """The program's rational approximation of the sRGB curve, for each 8-bit code."""
    coded = np.arange(256, dtype=_single) * _single(1 / 255)

    def polynomial(*coefficients: float) -> Array:
        value: Array = np.zeros(256, _single)
        for coefficient in coefficients:
            value = (value.astype(np.float64) * coded + _single(coefficient)).astype(_single)
        return value

    above = polynomial(0.8210152774, 0.7961564959, 0.1624820318, 1.043637593e-2, 2.200248328e-4)
    below = polynomial(6.521209011e-3, -5.512498495e-2, 0.4987528350, 1.076976492, 0.2631846970)
    return np.where(coded <= 0.04045, coded * (_single(1) / _single(12.92)), above / below)


LINEAR_LIGHT = _linear_light()


@lane_kernel
def to_xyb(linear: Array, start: int, stop: int, inside: Array, xyb: Array, first: int) -> None:
    """Convert rows `start` to `stop` into the rows of `xyb` from `first` on.

    The rows of `xyb` begin with LANES columns of padding. `inside` is 1 for the image's columns
    and 0 for the padding on both sides.
    """
    columns = min(linear.shape[2], inside.size - LANES)
    for source in range(start, stop):
        row = first + source - start
        for channel in range(3):
            store(xyb, (channel, row, 0), 0.0)
            for x in range(columns + LANES, inside.size, LANES):
                store(xyb, (channel, row, x), 0.0)
        # The cube roots are long chains of dependent steps. Short loops let several overlap.
        for x in range(0, columns, LANES):
            r, g = load(linear, (0, source, x)), load(linear, (1, source, x))
            b = load(linear, (2, source, x))
            store(xyb, (0, row, x + LANES), _mix(LONG, r, g, b))
            store(xyb, (1, row, x + LANES), _mix(MEDIUM, r, g, b))
            store(xyb, (2, row, x + LANES), _mix(SHORT, r, g, b))
        for x in range(LANES, columns + LANES, LANES):
            long, medium, short = _cube_roots(
                load(xyb, (0, row, x)), load(xyb, (1, row, x)), load(xyb, (2, row, x))
            )
            mean, keep = 0.5 * (long + medium), load(inside, x)
            store(xyb, (0, row, x), keep * (product(long - medium, 7.0) + 0.42))
            store(xyb, (1, row, x), keep * (mean + 0.01))
            store(xyb, (2, row, x), keep * (short - mean + 0.55))


@lane_step
def _mix(weights: tuple[np.float32, ...], r: Lanes, g: Lanes, b: Lanes) -> Lanes:
    return fma(weights[0], r, fma(weights[1], g, fma(weights[2], b, BIAS)))


@lane_step
def _cube_roots(a: Lanes, b: Lanes, c: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Each cube root less that of the bias, by Newton's method for the inverse cube root."""
    x, y, z = inverse_cube_root_guess(a), inverse_cube_root_guess(b), inverse_cube_root_guess(c)
    for _ in range(3):
        x, y, z = _newton(a, x), _newton(b, y), _newton(c, z)
    return _finish(a, x), _finish(b, y), _finish(c, z)


@lane_step
def _newton(value: Lanes, root: Lanes) -> Lanes:
    square = root * root
    return fma(value * (-1 / 3), square * square, root * (4 / 3))


@lane_step
def _finish(value: Lanes, root: Lanes) -> Lanes:
    square = root * root
    root = fma(1 / 3, fma(negative(value), square * square, root), root)
    return fma(root * root, value, -BIAS_ROOT)
