"""One image as Butteraugli sees it: adapted colour, split into four frequency bands."""

import math

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import lane_kernel, lane_step
from iqaserve.kernels.lanes import LANES, Lanes, load, sqrt, store
from iqaserve.kernels.rounding import exponent, significand
from iqaserve.metrics.butteraugli.blur import Gaussian, blur

# The planes that `split` makes. The low band is left unscaled.
LOW_X, LOW_Y, LOW_B, MID_X, MID_Y, MID_B, HIGH_X, HIGH_Y, MASK, ULTRA_X, ULTRA_Y = range(11)
# One more plane is needed while they are made.
SPARE = 11
PLANES = 12

ADAPT = Gaussian(1.2, mirror=True)
LOW, MID, HIGH = Gaussian(7.15593339443), Gaussian(3.22489901262), Gaussian(1.56416327805)
MASKING = Gaussian(2.7)
# How far the five blurs reach together.
REACH = sum(int(2.25 * gaussian.sigma) for gaussian in (ADAPT, LOW, MID, HIGH, MASKING))

# The weights of red, green and blue in each receptor's response, and its floor.
RECEPTORS = (
    (0.29956550340058319, 0.63373087833825936, 0.077705617820981968, 1.7557483643287353),
    (0.22158691104574774, 0.69391388044116142, 0.0987313588422, 1.7557483643287353),
    (0.02, 0.02, 0.20480129041026129, 12.226454707163354),
)
_GAIN = 19.245013259874995 * math.log(2)
_MASK_SCALE, _MASK_BIAS = 6.19424080439, 12.61050594197
_MASK_ZERO = math.sqrt(_MASK_SCALE * _MASK_BIAS)


def split(planes: Array, width: int) -> None:
    """Turn linear light, given in the first three of PLANES planes, into the bands."""
    flat = planes.reshape(PLANES, -1)
    low, mid, rest = planes[LOW_X:MID_X], planes[MID_X:HIGH_X], planes[ULTRA_X:]
    blur(low, width, ADAPT, rest)
    _adapt(flat)
    blur(rest, width, LOW, low)
    np.subtract(rest, low, out=rest)
    blur(rest, width, MID, mid)
    _shape_mid(flat)
    blur(rest[:2], width, HIGH, planes[HIGH_X:MASK])
    _shape_high(flat)
    blur(planes[SPARE:], width, MASKING, planes[MASK:ULTRA_X])


@lane_kernel
def _adapt(planes: Array) -> None:
    """From the light and its surround in the last three planes, put X, Y and B in those three."""
    for i in range(0, planes.shape[1], LANES):
        light, surround = _three(planes, 0, i), _three(planes, ULTRA_X, i)
        long = _response(RECEPTORS[0], light, surround)
        medium = _response(RECEPTORS[1], light, surround)
        store(planes, (ULTRA_X, i), long - medium)
        store(planes, (ULTRA_Y, i), long + medium)
        store(planes, (SPARE, i), _response(RECEPTORS[2], light, surround))


@lane_kernel
def _shape_mid(planes: Array) -> None:
    for i in range(0, planes.shape[1], LANES):
        mid_x, mid_y = load(planes, (MID_X, i)), load(planes, (MID_Y, i))
        x, y = load(planes, (ULTRA_X, i)) - mid_x, load(planes, (ULTRA_Y, i)) - mid_y
        # Strong brightness detail hides red-green detail.
        seen = 0.653020556257 + (1 - 0.653020556257) * 46 / (46 + y * y)
        store(planes, (MID_X, i), mid_x - _clip(mid_x, 0.29))
        store(planes, (MID_Y, i), mid_y + _clip(mid_y, 0.1))
        store(planes, (ULTRA_X, i), x * seen)
        store(planes, (ULTRA_Y, i), y)


@lane_kernel
def _shape_high(planes: Array) -> None:
    for i in range(0, planes.shape[1], LANES):
        x, y = load(planes, (HIGH_X, i)), _knee(load(planes, (HIGH_Y, i)), 28.4691806922)
        finest_x, finest_y = load(planes, (ULTRA_X, i)) - x, load(planes, (ULTRA_Y, i)) - y
        high_x, ultra_x = x - _clip(x, 1.5), finest_x - _clip(finest_x, 0.04)
        high_y = 2.155 * y + _clip(2.155 * y, 0.132)
        ultra_y = 2.69313763794 * _knee(finest_y, 5.19175294647)
        store(planes, (HIGH_X, i), high_x)
        store(planes, (HIGH_Y, i), high_y)
        store(planes, (ULTRA_X, i), ultra_x)
        store(planes, (ULTRA_Y, i), ultra_y)
        x, y = 2.5 * (ultra_x + high_x), 0.4 * (ultra_y + high_y)
        activity = sqrt(x * x + y * y)
        store(planes, (SPARE, i), sqrt(_MASK_SCALE * (activity + _MASK_BIAS)) - _MASK_ZERO)


@lane_step
def _three(planes: Array, first: int, i: int) -> tuple[Lanes, Lanes, Lanes]:
    return load(planes, (first, i)), load(planes, (first + 1, i)), load(planes, (first + 2, i))


@lane_step
def _response(
    receptor: tuple[float, ...], light: tuple[Lanes, ...], surround: tuple[Lanes, ...]
) -> Lanes:
    red, green, blue, floor = receptor
    level = max(floor + red * surround[0] + green * surround[1] + blue * surround[2], floor)
    gain = max((_GAIN * _log2(level + 9.9710635769299145) - 23.16046239805755) / level, 1e-4)
    return max(gain * (floor + red * light[0] + green * light[1] + blue * light[2]), floor)


@lane_step
def _log2(x: Lanes) -> Lanes:
    """libjxl's rational approximation."""
    t = significand(x) - 1
    above = -1.8503833400518310e-6 + t * (1.4287160470083755 + t * 0.74245873327820566)
    below = 0.99032814277590719 + t * (1.0096718572241148 + t * 0.17409343003366853)
    return exponent(x) + above / below


@lane_step
def _clip(x: Lanes, limit: float) -> Lanes:
    return min(max(x, -limit), limit)


@lane_step
def _knee(x: Lanes, limit: float) -> Lanes:
    inner = _clip(x, limit)
    return inner + 0.724216145665 * (x - inner)
