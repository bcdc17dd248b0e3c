"""Contrast sensitivity, from the authors' table of castleCSF. `csf.LICENSE` has its terms."""

import math
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from iqaserve.kernels.arrays import Array

_STEPS = 31
_FITTED_FACTOR = 0.9683065810
# Kernels look a luminance up by the leading bits of its float32 form, from that of 2 ** -7 on.
FRACTION_BITS, FIRST_BITS = 16, 120 << 23
_OCTAVES = 21


def sensitivity(frequency: float, luminance: Array) -> Array:
    """For each channel and luminance in cd/m². Frequency is extrapolated, and luminance is not."""
    table, place = _table(), _STEPS * math.log(frequency / 0.1) / math.log(640)
    left = min(max(math.floor(place), 0), _STEPS - 1)
    columns = table[..., left] + (place - left) * (table[..., left + 1] - table[..., left])
    rows = _STEPS * np.log(luminance / 0.005) / math.log(2e6)
    logs = np.array([np.interp(rows, np.arange(_STEPS + 1), column) for column in columns])
    found: Array = _FITTED_FACTOR * 10**logs
    return found


@lru_cache(maxsize=64)
def sensitivity_by_bits(frequency: float) -> Array:
    """A row of three channels for each value of a luminance's leading bits."""
    steps = np.arange((_OCTAVES << 23 - FRACTION_BITS) + 1, dtype=np.int32)
    luminance = (FIRST_BITS + (steps << FRACTION_BITS)).view(np.float32).astype(np.float64)
    return np.ascontiguousarray(sensitivity(frequency, luminance).T, np.float32)


@cache
def _table() -> Array:
    """The logarithm of sensitivity, by channel, luminance and frequency."""
    file = Path(__file__).with_name("csf.csv")
    values = np.loadtxt(file, delimiter=",", skiprows=1, usecols=range(2, _STEPS + 3))
    return values.reshape(3, _STEPS + 1, _STEPS + 1)
