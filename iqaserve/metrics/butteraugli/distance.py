"""The distance at each pixel of one resolution, from the bands of both images."""

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import lane_kernel, lane_step
from iqaserve.kernels.lanes import LANES, Lanes, load, sqrt, store
from iqaserve.metrics.butteraugli.bands import (
    HIGH_X,
    HIGH_Y,
    LOW_B,
    LOW_X,
    LOW_Y,
    MASK,
    MID_B,
    MID_X,
    MID_Y,
)
from iqaserve.metrics.butteraugli.lines import RADIUS, line_errors, outside

# The mask looks at neighbours this far away.
STEP = 3
_SCALE = 1 / (17.83 * 0.79079917404)


def distances(p: Array, q: Array, width: int, rows: slice, result: Array) -> None:
    """Write the distances in `rows` to `result`. The bands have up to RADIUS more on each side."""
    _, height, stride = p.shape
    masks = np.full((len(result) + 2 * RADIUS, stride + 2 * STEP), np.inf, np.float32)
    masks[RADIUS - rows.start :][:height, STEP : STEP + width] = p[MASK, :, :width]
    lines = line_errors(p, q, width, rows)
    _combine(tuple(p[:, rows]), tuple(q[:, rows]), lines, masks, result)


@lane_kernel
def _combine(
    p: tuple[Array, ...], q: tuple[Array, ...], lines: Array, masks: Array, result: Array
) -> None:
    for row in range(result.shape[0]):
        for x in range(0, result.shape[1], LANES):
            at = (row, x)
            fine = load(lines, at)
            fine += 0.8 * 400 * _lopsided(load(p[HIGH_X], at), load(q[HIGH_X], at))
            fine += 0.8 * 1.50815703118 * _lopsided(load(p[HIGH_Y], at), load(q[HIGH_Y], at))
            fine += 2150 * _square(_change(p[MID_X], q[MID_X], at))
            fine += 10.6195433239 * _square(_change(p[MID_Y], q[MID_Y], at))
            fine += 16.2176043152 * _square(_change(p[MID_B], q[MID_B], at))
            fine += 10 * _square(_change(p[MASK], q[MASK], at))

            low_y = _change(p[LOW_Y], q[LOW_Y], at)
            low_b = _change(p[LOW_B], q[LOW_B], at) - 0.362267051518 * low_y
            coarse = 29.2353797994 * _square(33.832837186260 * _change(p[LOW_X], q[LOW_X], at))
            coarse += 0.844626970982 * _square(14.458268100570 * low_y)
            coarse += 0.703646627719 * _square(49.87984651440 * low_b)

            mask = _eroded(masks, row + RADIUS, x + STEP)
            fine *= _square(1 + 2.5485944793 / (0.451936922203 * mask + 0.829591754942))
            coarse *= _square(1 + 0.505054525019 / (3.87449418804 * mask + 0.20025578522))
            store(result, at, _SCALE * sqrt(fine + coarse))


@lane_step
def _eroded(masks: Array, row: int, x: int) -> Lanes:
    """A blend of the three smallest masks nearby: errors show best beside a smooth area."""
    first = load(masks, (row, x))
    second = third = 2 * first
    for down in (-STEP, 0, STEP):
        for across in (-STEP, 0, STEP):
            if down or across:
                value = load(masks, (row + down, x + across))
                first, value = min(first, value), max(first, value)
                second, third = min(second, value), min(third, max(second, value))
    return 0.45 * first + 0.3 * second + 0.25 * third


@lane_step
def _lopsided(p: Lanes, q: Lanes) -> Lanes:
    """The squared change, plus a charge for detail that has grown or has mostly gone."""
    return _square(p - q) + _square(outside(p, q, 0.4, 1.0))


@lane_step
def _change(p: Array, q: Array, at: tuple[int, int]) -> Lanes:
    return load(p, at) - load(q, at)


@lane_step
def _square(x: Lanes) -> Lanes:
    return x * x
