"""Line errors ("Malta"): a band's differences, added up along 16 short lines through each pixel."""

import functools
import math
from collections import Counter
from typing import NamedTuple, TypeAlias

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import lane_kernel, lane_step
from iqaserve.kernels.lanes import LANES, Lanes, allocate, load, store
from iqaserve.metrics.butteraugli import bands

# How far a line reaches from its centre.
RADIUS = 4

# Offsets down and to the right. A line is these, their negatives and the centre.
Line: TypeAlias = tuple[tuple[int, int], ...]


class Pattern(NamedTuple):
    """Each line stands for all its mirror images and transposes."""

    gain: float
    lines: tuple[Line, ...]


_SHALLOW = ((0, 1), (1, 2), (1, 3), (1, 4))
DENSE = Pattern(
    0.39905817637,
    (
        ((0, 1), (0, 2), (0, 3), (0, 4)),
        ((1, 1), (2, 2), (3, 3)),
        _SHALLOW,
        _SHALLOW,
        ((1, 1), (1, 2), (2, 3)),
    ),
)
SPARSE = Pattern(
    0.611612573796,
    (((0, 2), (0, 4)), ((2, 2), (3, 3)), ((1, 2), (1, 4)), ((1, 2), (2, 4)), ((1, 2), (2, 3))),
)
# For each band: its weight, the amplitude that halves its differences, and its lines.
BANDS = {
    bands.ULTRA_Y: (1.10039032555, 71.7800275169, DENSE),
    bands.ULTRA_X: (173.5, 5.0, DENSE),
    bands.HIGH_Y: (18.7237414387, 4498534.45232, SPARSE),
    bands.HIGH_X: (6923.99476109, 8051.15833247, SPARSE),
    bands.MID_Y: (37.0819870399, 130262059.556, SPARSE),
    bands.MID_X: (8246.75321353, 1009002.70582, SPARSE),
}
_SYMMETRIC, _ASYMMETRIC = math.sqrt(0.5), math.sqrt(0.33)


def line_errors(p: Array, q: Array, width: int, rows: slice) -> Array:
    """The sum of six bands' line errors in `rows`, from bands with up to RADIUS more each side."""
    _, height, stride = p.shape
    total = allocate((rows.stop - rows.start, stride), np.float32)
    total.fill(0)
    inside = (np.arange(stride) < width).astype(np.float32)
    # The zeros that end a row also precede the next one. One more row does that for the first.
    differences = allocate((len(total) + 2 * RADIUS + 2, stride), np.float32)
    differences.fill(0)
    known = differences[1 + RADIUS - rows.start :][:height]
    for band, (weight, amplitude, pattern) in BANDS.items():
        gain = pattern.gain * math.sqrt(weight) / 8.5 * amplitude
        _differences(p[band], q[band], gain, amplitude, inside, known)
        offsets, counts = _offsets(pattern, stride)
        _add_lines(differences.ravel(), (1 + RADIUS) * stride, offsets, counts, width, total)
    return total


@functools.lru_cache(maxsize=16)
def _offsets(pattern: Pattern, stride: int) -> tuple[Array, Array]:
    """Each distinct line's offsets in a flat plane, ended by 0, and how often it counts."""
    counts: Counter[tuple[int, ...]] = Counter()
    for line in pattern.lines:
        counts.update(
            {
                tuple(abs(y * down + x * across) for y, x in line)
                for sign in (1, -1)
                for down, across in ((stride, sign), (sign, stride))
            }
        )
    offsets = [[*line, *[0] * (RADIUS + 1 - len(line))] for line in counts]
    return np.array(offsets), np.array(list(counts.values()), np.float32)


@lane_step
def outside(p: Lanes, q: Lanes, low: float, high: float) -> Lanes:
    """The step from q to the nearest value between low * p and high * p."""
    a, b = low * p, high * p
    return min(max(q, min(a, b)), max(a, b)) - q


@lane_kernel
def _differences(
    p: Array, q: Array, gain: float, amplitude: float, inside: Array, differences: Array
) -> None:
    for row in range(p.shape[0]):
        for x in range(0, p.shape[1], LANES):
            a, b = load(p, (row, x)), load(q, (row, x))
            scale = gain * load(inside, x) / (amplitude + 0.5 * (abs(a) + abs(b)))
            change = _SYMMETRIC * (a - b) + _ASYMMETRIC * outside(a, b, 0.55, 1.05)
            store(differences, (row, x), scale * change)


@lane_kernel
def _add_lines(
    differences: Array, first: int, offsets: Array, counts: Array, width: int, total: Array
) -> None:
    for row in range(total.shape[0]):
        for x in range(0, width, 2 * LANES):
            at = first + row * total.shape[1] + x
            left, right = load(total, (row, x)), load(total, (row, x + LANES))
            for line in range(counts.size):
                a, b, k = load(differences, at), load(differences, at + LANES), 0
                while offsets[line, k]:
                    step = offsets[line, k]
                    a += load(differences, at - step) + load(differences, at + step)
                    b += load(differences, at - step + LANES) + load(differences, at + step + LANES)
                    k += 1
                left += counts[line] * a * a
                right += counts[line] * b * b
            store(total, (row, x), left)
            store(total, (row, x + LANES), right)
