"""`load`, `store`, `prefetch` and `transpose` as in `lanes`, for values of one register each.

A step with many live values, such as an FFT butterfly, would spill wider ones to memory. The
number of lanes here depends on the processor and the precision, and `lane_count` gives it.
"""

import numpy as np
from numpy.typing import DTypeLike

from iqaserve.kernels.access import loader, prefetcher, storer, transposer
from iqaserve.kernels.target import REGISTER_BYTES


def lane_count(dtype: DTypeLike) -> int:
    return _width(np.dtype(dtype).itemsize)


def _width(size: int) -> int:
    return REGISTER_BYTES // size


load, store = loader(_width), storer(_width)
prefetch, transpose = prefetcher(_width), transposer(_width)
