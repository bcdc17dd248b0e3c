"""The measurement behind the choice of FFT: one inverse 2-D transform on one core."""

import importlib.util
from collections.abc import Callable, Iterator

import numpy as np
import scipy.fft

from benchmarks.timing import SIZES, least_times, print_table
from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import lane_kernel
from iqaserve.kernels.lanes import allocate
from iqaserve.kernels.registers import lane_count, transpose
from iqaserve.metrics.common.fourier.fft import (
    DOUBLE,
    SINGLE,
    Plan,
    Precision,
    evenly,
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
    source: Array, plan: Plan, work: Array, spare: Array, written: Array, target: Array
) -> None:
    lanes = work.shape[2]
    for strip in range(source.shape[0]):
        transform(source[strip], plan.order, work, spare, plan, target[0, strip * lanes :], written)
        for tile in range(target.shape[0]):
            transpose(work, tile * lanes, 1, target, (tile, strip * lanes))


def _buffers(plan: Plan, target: Array) -> tuple[Array, Array, Array]:
    tiles, length, _, lanes = target.shape
    return *work_arrays(plan), evenly(np.add.outer(np.arange(tiles) * length, range(lanes)), plan)


def own_transform(width: int, height: int, dtype: Precision) -> Callable[[], object]:
    lanes = lane_count(dtype)
    down, across = whole(height, lanes), whole(width, lanes)
    source, result = (allocate((down, across * lanes, 2, lanes), dtype) for _ in range(2))
    halfway = allocate((across, down * lanes, 2, lanes), dtype)
    source[:] = np.random.default_rng(0).random(source.shape)
    rows, columns = plan_for(width, dtype), plan_for(height, dtype)
    for_rows, for_columns = _buffers(rows, halfway), _buffers(columns, result)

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
