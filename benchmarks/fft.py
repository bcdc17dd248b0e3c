"""The measurement behind the choice of FFT: one inverse 2-D transform on one core."""

import importlib.util
from collections.abc import Callable, Iterator

import numpy as np
import scipy.fft

from benchmarks.timing import SIZES, least_times, print_table
from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import lane_kernel
from iqaserve.kernels.lanes import LANES, allocate, load, store, transpose
from iqaserve.metrics.common.fourier.fft import (
    DOUBLE,
    SINGLE,
    Plan,
    Precision,
    plan_for,
    transform,
    work_arrays,
)
from iqaserve.metrics.common.fourier.strips import whole

# Then a size with middling prime factors, and one whose sides are prime.
ALL_SIZES = (*SIZES, (1066, 799), (1021, 769))
HAS_OPENCV = importlib.util.find_spec("cv2") is not None


@lane_kernel
def _transform_and_turn(
    source: Array, plan: Plan, work: Array, spare: Array, target: Array
) -> None:
    for strip in range(source.shape[0]):
        for k in range(plan.places.size):
            store(work, plan.places[k], load(source, (strip, k)))
        transform(work, spare, plan)
        for tile in range(target.shape[0]):
            transpose(work, tile * LANES, 1, target, (tile, strip * LANES))


def own_transform(width: int, height: int, dtype: Precision) -> Callable[[], object]:
    down, across = whole(height, LANES), whole(width, LANES)
    source, result = (allocate((down, across * LANES, 2, LANES), dtype) for _ in range(2))
    halfway = allocate((across, down * LANES, 2, LANES), dtype)
    source[:] = np.random.default_rng(0).random(source.shape)
    rows, columns = plan_for(width, dtype), plan_for(height, dtype)
    for_rows, for_columns = work_arrays(rows), work_arrays(columns)

    def both_axes() -> None:
        _transform_and_turn(source, rows, *for_rows, halfway)
        _transform_and_turn(halfway, columns, *for_columns, result)

    return both_axes


def candidates(width: int, height: int, dtype: Precision) -> Iterator[Callable[[], object]]:
    parts = np.random.default_rng(0).random((height, width, 2), dtype)
    values = parts[..., 0] + 1j * parts[..., 1]
    yield own_transform(width, height, dtype)
    yield lambda: scipy.fft.ifft2(values, workers=1)
    yield lambda: np.fft.ifft2(values)
    if HAS_OPENCV:
        import cv2

        cv2.setNumThreads(1)
        yield lambda: cv2.dft(parts, flags=cv2.DFT_INVERSE)


def lines() -> Iterator[list[str]]:
    for width, height in ALL_SIZES:
        for dtype in (SINGLE, DOUBLE):
            own, *others = least_times(*candidates(width, height, dtype))
            cells = [f"{1000 * seconds:.1f} ms ({seconds / own:.1f} x)" for seconds in others]
            yield [f"{width} x {height}", str(dtype), f"{1000 * own:.1f} ms", *cells]


if __name__ == "__main__":
    print_table(["Size", "Precision", "Ours", "SciPy", "NumPy", *["OpenCV"] * HAS_OPENCV], lines())
