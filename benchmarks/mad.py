"""MAD on one core, in F: the time of 46 single-precision SciPy transforms of the image's size."""

import importlib.util
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.timing import (
    SIZES,
    Row,
    jpeg,
    mosaic,
    photograph,
    photograph_pair,
    print_rows,
    row_in_f,
)
from iqaserve.kernels.arrays import Pixels
from iqaserve.kernels.memory import FILTERS
from iqaserve.metrics.mad import MAD
from iqaserve.metrics.mad2009 import MAD_2009
from iqaserve.metrics.picture import Picture
from iqaserve.metrics.spec import Metric

# Both sides are prime.
AWKWARD_SIZE = (1021, 769)


def product_shot(width: int, height: int) -> Pixels:
    page = np.full((height, width, 3), 255, np.uint8)
    top, left = height // 4, width // 4
    page[top : top + height // 2, left : left + width // 2] = photograph(width // 2, height // 2)
    return page


def screenshot(width: int, height: int) -> Pixels:
    return mosaic(["screen_600x400"], width, height)


def new_pair(metric: Metric, reference: Pixels) -> Callable[[], object]:
    candidate = jpeg(reference)
    return lambda: metric.measure(Picture(reference), Picture(candidate))


def further_candidate(metric: Metric, reference: Pixels) -> Callable[[], object]:
    known, candidate = Picture(reference), jpeg(reference)
    return lambda: metric.measure(known, Picture(candidate))


def new_size(reference: Pixels) -> Callable[[], object]:
    score = new_pair(MAD, reference)
    return lambda: (FILTERS.clear(), score())


def pyiqa_mad(width: int, height: int) -> Callable[[], object]:
    import torch
    from pyiqa.archs.mad_arch import MAD as PeerMAD

    torch.set_num_threads(1)
    x, y = (
        torch.from_numpy(p).permute(2, 0, 1)[None] / 255 for p in photograph_pair(width, height)
    )
    return torch.no_grad()(lambda: PeerMAD()(y, x))


def rows() -> Iterator[Row]:
    for size in SIZES:
        photo = photograph(*size)
        yield row_in_f("`mad`, new reference", size, new_pair(MAD, photo), 0.38)
        yield row_in_f("`mad`, further candidate", size, further_candidate(MAD, photo), 0.55)
        yield row_in_f("`mad`, product shot", size, new_pair(MAD, product_shot(*size)), 0.65)
        yield row_in_f("`mad`, screenshot", size, new_pair(MAD, screenshot(*size)), 0.65)
        yield row_in_f("`mad`, first image of its size", size, new_size(photo))
        yield row_in_f("`mad2009`, new reference", size, new_pair(MAD_2009, photo), 2.0)
    yield row_in_f("`mad`, prime sides", AWKWARD_SIZE, new_pair(MAD, photograph(*AWKWARD_SIZE)))
    if importlib.util.find_spec("pyiqa"):
        yield row_in_f("pyiqa's `mad`", SIZES[0], pyiqa_mad(*SIZES[0]), runs=1)


if __name__ == "__main__":
    print_rows(rows())
