"""`score_pairs` against a loop over `score`: python -m benchmarks.pairs"""

import os
import time
from collections.abc import Iterator

import numpy as np

import iqaserve
from benchmarks.timing import Row, label, photograph_pair, print_rows
from iqaserve.kernels.limits import usable_cores


def clocks() -> np.ndarray:
    """The time, and the CPU time of this process and its children."""
    return np.array([time.perf_counter(), sum(os.times()[:4])])


def compare(size: tuple[int, int], count: int) -> Row:
    references, distorted = (
        np.stack([np.roll(image, 8 * n, axis=1) for n in range(count)])
        for image in photograph_pair(*size)
    )

    def loop() -> None:
        for pair in zip(references, distorted, strict=True):
            iqaserve.score(*pair, maps="none", threads=1)

    # Seconds on the clock and of CPU, for each run of each way.
    times = np.empty((3, 2, 2))
    for run, way in np.ndindex(times.shape[:2]):
        start = clocks()
        iqaserve.score_pairs(references, distorted) if way else loop()
        times[run, way] = clocks() - start
    (alone, alone_cpu), (together, together_cpu) = times.min(axis=0)
    return Row(
        f"score_pairs of {count} on {usable_cores()} cores, against a loop on one",
        label(size),
        f"{count / together:.1f} pairs/s, {alone / together:.2f} times as fast, "
        f"with {together_cpu / alone_cpu:.2f} times the CPU",
    )


def rows() -> Iterator[Row]:
    yield compare((256, 256), 32)
    yield compare((256, 256), 600)
    yield compare((1920, 1080), 4)


if __name__ == "__main__":
    print_rows(rows())
