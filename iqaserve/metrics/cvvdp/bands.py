"""The visible difference in one detail band, after mutual masking. It is made in strips of rows."""

import math
from collections.abc import Sequence

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import kernel, lane_kernel, lane_step
from iqaserve.kernels.lanes import LANES, Lanes, exp2, load, sqrt, store, total, where_above
from iqaserve.kernels.parallel import share
from iqaserve.kernels.rounding import exponent, significand
from iqaserve.metrics.cvvdp.pyramid import contrast_row
from iqaserve.metrics.cvvdp.sensitivity import FIRST_BITS, FRACTION_BITS, sensitivity_by_bits

EPSILON = 1e-5
# Each of these is for the achromatic, the red-green and the yellow-violet channel.
GAINS = np.array([1, 1.45, 1], np.float32)
MASK_POWERS = (1.3026226759, 2.8885908127, 3.6807713509)
# How much each channel is masked by each of the three.
MASK_WEIGHTS = (
    (0.8769089459, 5.9198449389, 14.0435638998),
    (0.0160403446, 1.2693299447, 0.4982112196),
    (0.0501242994, 0.1518115589, 0.6976920723),
)
MASK_SCALE, ERROR_POWER, ERROR_CEILING = 0.1601411270, 2.2643551826, 366.6447430
IMAGE_WEIGHT = 0.5779182911

_REACH = 6
_BLUR = np.exp(-(np.arange(-_REACH, _REACH + 1) ** 2) / 18)
_STRIP_ROWS = 96
_LOG2_E = 1 / math.log(2)


def band_errors(
    x: Sequence[Array], y: Sequence[Array], frequency: float, gain: int
) -> tuple[Array, Array]:
    """Each channel's mean squared error, and each pixel's weighted 4-norm over the channels.

    `x` and `y` are the band's level of each pyramid, and the next level.
    """
    _, height, width = x[0].shape
    table = sensitivity_by_bits(frequency) * (gain * GAINS)
    # The program does not blur a band that is no larger than the blur's reach.
    reach = _REACH if min(height, width) > _REACH else 0
    taps = (_BLUR / _BLUR.sum() if reach else np.ones(1)).astype(np.float32)
    rows = np.pad(np.arange(height), reach, "reflect")
    padded = -(-width // LANES) * LANES
    norms, sums = np.empty((height, padded), np.float32), np.empty((height, 3))

    def strips(start: int, stop: int) -> None:
        count, room = min(_STRIP_ROWS, stop - start) + 2 * reach, padded + 2 * LANES
        planes = np.zeros((2, count, 3, room), np.float32)
        lines = np.zeros((5, 3, room), np.float32)
        for top in range(start, stop, _STRIP_ROWS):
            end = min(top + _STRIP_ROWS, stop)
            own, bits = rows[top : end + 2 * reach], lines[0, 0].view(np.int32)
            _seen(x[0], x[1], y[0], y[1], own, table, taps, lines, bits, planes[0], planes[1])
            _masked(planes[0], planes[1], taps, norms[top:end], sums[top:end])

    share(strips, height, height * width)
    return sums.sum(axis=0) / (height * width), norms[:, :width]


@kernel
def _seen(
    x: Array,
    x_next: Array,
    y: Array,
    y_next: Array,
    rows: Array,
    table: Array,
    taps: Array,
    lines: Array,
    bits: Array,
    differences: Array,
    shared: Array,
) -> None:
    """In units of the visible threshold: the difference, and the lesser contrast, blurred across.

    `bits` is `lines[0, 0]` as integers, where the reference's luminance is put.
    """
    width, reach = x.shape[2], len(taps) // 2
    smooth, first, second, least, line = lines[0], lines[1], lines[2], lines[3], lines[4, 0]
    unit, last = np.float32(2.0**-FRACTION_BITS), len(table) - 2
    for i, row in enumerate(rows):
        contrast_row(y, y_next, row, line, smooth, second)
        contrast_row(x, x_next, row, line, smooth, first)
        for j in range(width):
            step = np.uintp(min((bits[j] - FIRST_BITS) >> FRACTION_BITS, last))
            beyond = unit * np.float32(bits[j] & (1 << FRACTION_BITS) - 1)
            for c in range(3):
                below = table[step, c]
                smooth[c, j] = below + beyond * (table[step + np.uintp(1), c] - below)
        for c in range(3):
            for j in range(width):
                a, b = first[c, j], second[c, j]
                differences[i, c, j] = smooth[c, j] * abs(a - b)
                least[c, np.uintp(reach + j)] = smooth[c, j] * min(abs(a), abs(b))
            for k in range(1, reach + 1):
                least[c, reach - k] = least[c, reach + k]
                least[c, reach + width - 1 + k] = least[c, reach + width - 1 - k]
            _blur_across(least[c], taps, width, shared[i, c])


@lane_kernel
def _blur_across(line: Array, taps: Array, width: int, out: Array) -> None:
    for j in range(0, width, LANES):
        blurred = taps[0] * load(line, j)
        for k in range(1, len(taps)):
            blurred += taps[k] * load(line, j + k)
        store(out, j, blurred)


@lane_kernel
def _masked(differences: Array, shared: Array, taps: Array, norms: Array, sums: Array) -> None:
    """The differences are 0 in the padding, so that adds nothing to the sums."""
    reach = len(taps) // 2
    for i in range(norms.shape[0]):
        first = second = third = 0 * load(differences, (i, 0, 0))
        for j in range(0, norms.shape[1], LANES):
            masks = (
                _power(MASK_SCALE * _blur_down(shared, taps, i, 0, j), MASK_POWERS[0]),
                _power(MASK_SCALE * _blur_down(shared, taps, i, 1, j), MASK_POWERS[1]),
                _power(MASK_SCALE * _blur_down(shared, taps, i, 2, j), MASK_POWERS[2]),
            )
            a = _error(load(differences, (i + reach, 0, j)), masks, MASK_WEIGHTS[0])
            b = _error(load(differences, (i + reach, 1, j)), masks, MASK_WEIGHTS[1])
            c = _error(load(differences, (i + reach, 2, j)), masks, MASK_WEIGHTS[2])
            first += a * (a + 2 * EPSILON)
            second += b * (b + 2 * EPSILON)
            third += c * (c + 2 * EPSILON)
            fourths = _fourth(a) + _fourth(b) + _fourth(c)
            store(norms, (i, j), sqrt(sqrt(fourths + EPSILON)) - EPSILON**0.25)
        sums[i, 0], sums[i, 1], sums[i, 2] = total(first), total(second), total(third)


@lane_step
def _fourth(error: Lanes) -> Lanes:
    weighted = IMAGE_WEIGHT * error + EPSILON
    square = weighted * weighted
    return square * square


@lane_step
def _blur_down(shared: Array, taps: Array, i: int, channel: int, j: int) -> Lanes:
    blurred: Lanes = taps[0] * load(shared, (i, channel, j))
    for k in range(1, len(taps)):
        blurred += taps[k] * load(shared, (i + k, channel, j))
    return blurred


@lane_step
def _error(difference: Lanes, masks: tuple[Lanes, ...], weights: tuple[float, ...]) -> Lanes:
    excited = _power(difference, ERROR_POWER)
    mask = 1 + weights[0] * masks[0] + weights[1] * masks[1] + weights[2] * masks[2]
    return ERROR_CEILING * excited / (ERROR_CEILING * mask + excited)


@lane_step
def _power(x: Lanes, power: float) -> Lanes:
    """The program's softened power. It is exactly 0 at 0."""
    significant = significand(x + EPSILON)
    t = (significant - 1) / (significant + 1)
    square = t * t
    series = t * (2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))
    raised = exp2(power * (exponent(x + EPSILON) + _LOG2_E * series))
    return where_above(x, 0, max(raised - EPSILON**power, 0))
