"""The default job in the engine, from two files to scores and packed maps.

python -m benchmarks.default_job
"""

import io
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PIL import Image

import iqaserve
from benchmarks.mad import product_shot
from benchmarks.timing import (
    SIZES,
    Row,
    label,
    least_time,
    least_times,
    photograph,
    print_rows,
    row_in_f,
)
from iqaserve.images.options import Limits, Viewing
from iqaserve.kernels.arrays import Pixels
from iqaserve.metrics.catalogue import DEFAULT_METRICS, MAPS, select
from iqaserve.scoring.comparison import Scorer
from iqaserve.scoring.warmup import warm_up

METRICS = select(DEFAULT_METRICS)
MAIN_MAPS = [name for name, spec in MAPS.items() if spec.main]
TWO_MEGAPIXELS, FOUR_K, TWENTY_MEGAPIXELS = (1920, 1080), (3840, 2160), (5472, 3648)
STATUS = Path("/proc/self/status")


class PerPixel(NamedTuple):
    seconds: float
    # None where the system does not tell.
    peak_bytes: float | None


def rows() -> Iterator[Row]:
    # This also fills the compiler's cache, so that compiling is no part of any peak below.
    warm_up(METRICS)
    for size in SIZES:
        yield from _time_rows(size)
    yield from _memory_rows()
    yield _thread_row()
    yield _compile_row()


def _time_rows(size: tuple[int, int]) -> Iterator[Row]:
    files = _files(size)
    yield row_in_f("A default job, decoding included", size, partial(_job, files, MAIN_MAPS), 0.7)
    bare, mapped = least_times(partial(_job, files, []), partial(_job, files, MAIN_MAPS), runs=8)
    added = mapped / bare - 1
    yield Row("The main maps", label(size), f"{added:+.1%}", "at most +10%", added <= 0.1)


def _memory_rows() -> Iterator[Row]:
    small, large = map(_in_new_process, (TWO_MEGAPIXELS, TWENTY_MEGAPIXELS))
    for case, size, cost in (
        ("a default job", TWO_MEGAPIXELS, small),
        ("a default job", TWENTY_MEGAPIXELS, large),
        ("two candidates", TWO_MEGAPIXELS, _in_new_process(TWO_MEGAPIXELS, candidates=2)),
        ("a product shot", TWO_MEGAPIXELS, _in_new_process(TWO_MEGAPIXELS, product_shot)),
    ):
        if cost.peak_bytes is not None:
            measured, met = f"{cost.peak_bytes:.0f} bytes a pixel", cost.peak_bytes <= 70
            yield Row(f"Peak memory of {case}", label(size), measured, "at most 70", met)
    yield _growth_row("Time", large.seconds / small.seconds, 1.4)
    if small.peak_bytes and large.peak_bytes:
        yield _growth_row("Memory", large.peak_bytes / small.peak_bytes, 1)


def _growth_row(what: str, ratio: float, limit: float) -> Row:
    case, size = f"{what} per pixel, 20 megapixels against 2", label(TWENTY_MEGAPIXELS)
    return Row(case, size, f"{ratio:.2f} times", f"at most {limit:g} times", ratio <= limit)


def _thread_row() -> Row:
    """In elapsed time, so it needs two idle cores."""
    files, least = _files(FOUR_K), {1: float("inf"), 2: float("inf")}
    for threads in [*least] * 4:
        start = time.perf_counter()
        iqaserve.score(*files, threads=threads)
        least[threads] = min(least[threads], time.perf_counter() - start)
    gain = least[1] / least[2]
    measured = f"{gain:.2f} times ({least[1]:.2f} s and {least[2]:.2f} s)"
    return Row("Two threads against one", label(FOUR_K), measured, "at least 1.7", gain >= 1.7)


def _compile_row() -> Row:
    script = "from benchmarks.default_job import *; warm_up(METRICS); print(time.process_time())"
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        seconds = float(subprocess.check_output([sys.executable, "-c", script], env=environment))
    return Row("Compiling the default metrics on one core", "", f"{seconds:.1f} s")


def _job(files: list[bytes], maps: Collection[str]) -> None:
    reference = Scorer(0, Limits()).reference(files[0], Viewing())
    for candidate in files[1:]:
        scores = reference.compare(candidate, METRICS, maps).scores
        if any(score.score is None for score in scores.values()):
            raise RuntimeError(f"A metric gave no score: {scores}")


def _files(size: tuple[int, int], draw: Callable[[int, int], Pixels] = photograph) -> list[bytes]:
    image, files = Image.fromarray(draw(*size)), {95: io.BytesIO(), 50: io.BytesIO()}
    for quality, file in files.items():
        image.save(file, "JPEG", quality=quality)
    return [file.getvalue() for file in files.values()]


def _in_new_process(
    size: tuple[int, int], draw: Callable[[int, int], Pixels] = photograph, candidates: int = 1
) -> PerPixel:
    """A process never forgets its peak, and reuses what it has freed: each case needs its own."""
    reference, candidate = _files(size, draw)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_per_pixel, ([reference, *[candidate] * candidates], size[0] * size[1]))


def _per_pixel(files: list[bytes], pixels: int) -> PerPixel:
    warm_up(METRICS)
    idle = _memory("VmRSS")
    seconds = least_time(partial(_job, files, MAIN_MAPS), runs=1)
    peak = _memory("VmHWM")
    return PerPixel(seconds / pixels, (peak - idle) / pixels if peak and idle else None)


def _memory(field: str) -> int | None:
    """Resident bytes, as Linux reports them."""
    found = re.search(rf"{field}:\s+(\d+) kB", STATUS.read_text()) if STATUS.exists() else None
    return int(found[1]) * 1024 if found else None


if __name__ == "__main__":
    print_rows(rows())
