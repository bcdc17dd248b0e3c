"""The default job in the engine, from two JPEG files to scores and packed maps, on one core.

python -m benchmarks.default_job
"""

import io
import multiprocessing
import re
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PIL import Image

from benchmarks.timing import SIZES, Row, least_time, least_times, photograph, print_rows
from iqaserve.images.options import Limits, Viewing
from iqaserve.metrics.catalogue import DEFAULT_METRICS, MAPS, select
from iqaserve.scoring.comparison import Scorer
from iqaserve.scoring.warmup import warm_up

METRICS = select(DEFAULT_METRICS)
MAIN_MAPS = [name for name, spec in MAPS.items() if spec.main]
TWO_MEGAPIXELS, TWENTY_MEGAPIXELS = (1920, 1080), (5472, 3648)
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
    costs = {size: _in_new_process(size) for size in (*SIZES, TWENTY_MEGAPIXELS)}
    for size, cost in costs.items():
        if cost.peak_bytes is not None:
            case, measured = "Peak memory of a default job", f"{cost.peak_bytes:.0f} bytes a pixel"
            yield Row(case, _label(size), measured, "at most 120", cost.peak_bytes <= 120)
    small, large = costs[TWO_MEGAPIXELS], costs[TWENTY_MEGAPIXELS]
    yield _growth_row("Time", large.seconds / small.seconds, 1.6)
    if small.peak_bytes and large.peak_bytes:
        yield _growth_row("Memory", large.peak_bytes / small.peak_bytes, 1)


def _time_rows(size: tuple[int, int]) -> Iterator[Row]:
    files = _files(size)
    bare, mapped = least_times(partial(_job, files, []), partial(_job, files, MAIN_MAPS), runs=12)
    added = mapped / bare - 1
    yield Row("A default job, decoding included", _label(size), f"{mapped * 1000:.0f} ms")
    yield Row("The three main maps", _label(size), f"{added:+.1%}", "at most +10%", added <= 0.1)


def _growth_row(what: str, ratio: float, limit: float) -> Row:
    case, size = f"{what} per pixel, 20 megapixels against 2", _label(TWENTY_MEGAPIXELS)
    return Row(case, size, f"{ratio:.2f} times", f"at most {limit:g} times", ratio <= limit)


def _job(files: list[bytes], maps: Collection[str]) -> None:
    reference = Scorer(0, Limits()).reference(files[0], Viewing())
    scores = reference.compare(files[1], METRICS, maps).scores
    if any(score.score is None for score in scores.values()):
        raise RuntimeError(f"A metric gave no score: {scores}")


def _files(size: tuple[int, int]) -> list[bytes]:
    image, files = Image.fromarray(photograph(*size)), {95: io.BytesIO(), 50: io.BytesIO()}
    for quality, file in files.items():
        image.save(file, "JPEG", quality=quality)
    return [file.getvalue() for file in files.values()]


def _in_new_process(size: tuple[int, int]) -> PerPixel:
    """A process never forgets its peak, and reuses what it has freed: each size needs its own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_per_pixel, (_files(size), size[0] * size[1]))


def _per_pixel(files: list[bytes], pixels: int) -> PerPixel:
    warm_up(METRICS)
    idle = _memory("VmRSS")
    seconds = least_time(partial(_job, files, MAIN_MAPS), runs=2)
    peak = _memory("VmHWM")
    return PerPixel(seconds / pixels, (peak - idle) / pixels if peak and idle else None)


def _memory(field: str) -> int | None:
    """Resident bytes, as Linux reports them."""
    found = re.search(rf"{field}:\s+(\d+) kB", STATUS.read_text()) if STATUS.exists() else None
    return int(found[1]) * 1024 if found else None


def _label(size: tuple[int, int]) -> str:
    return "{} x {}".format(*size)


if __name__ == "__main__":
    print_rows(rows())
