"""What each metric costs on one core, against its target and its peers.

python -m benchmarks.metrics [METRIC ...]
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from benchmarks import peers
from benchmarks.timing import SIZES, Row, least_times, photograph_pair, print_rows, unit_f
from iqaserve.kernels.arrays import Pixels
from iqaserve.metrics.catalogue import CATALOGUE, select
from iqaserve.metrics.picture import Picture
from iqaserve.metrics.spec import Metric


class Rival(NamedTuple):
    title: str
    library: Callable[[str, Picture, Picture], peers.Run | None]
    function: str
    # The most that iqaserve may take, as a share of the rival's time.
    limit: float


RIVALS = {
    "gscd": Rival("OpenCV's grey GMSD", peers.opencv, "GMSD", 3),
    "gmsd": Rival("OpenCV's GMSD", peers.opencv, "GMSD", 1),
    "ssim": Rival("OpenCV's SSIM", peers.opencv, "SSIM", 1),
    "ssim_nodownsample": Rival("OpenCV's SSIM", peers.opencv, "SSIM", 1),
    "ms_ssim": Rival("piq's MS-SSIM", peers.piq, "multi_scale_ssim", 1 / 3),
    "fsimc": Rival("piq's FSIMc", peers.piq, "fsim", 1 / 3),
    "vifp": Rival("piq's VIFP", peers.piq, "vif_p", 1 / 3),
    "iw_ssim": Rival("piq's IW-SSIM", peers.piq, "information_weighted_ssim", 1 / 3),
}
LIMITS_IN_F = {"adm": 0.2}
USUAL_LIMIT_IN_F = 2.0
# Quick metrics get more runs, within about this many seconds.
PATIENCE = 0.5


def rows(metrics: Sequence[Metric] | None = None) -> Iterator[Row]:
    """Every metric but the two MADs, which have their own benchmark."""
    for width, height in SIZES:
        pair, size = photograph_pair(width, height), f"{width} x {height}"
        unit = unit_f(width, height)
        for metric in metrics or select(name for name in CATALOGUE if not name.startswith("mad")):
            yield from _metric_rows(metric, pair, size, unit)


def new_pair(metric: Metric, pair: tuple[Pixels, Pixels]) -> peers.Run:
    """All the work for a pair never seen before: grey conversion, reference and candidate."""
    return lambda: metric.measure(*map(Picture, pair))


def steady_times(*steps: peers.Run) -> list[float]:
    first = least_times(*steps, runs=1)
    return least_times(*steps, runs=min(50, max(3, round(PATIENCE / sum(first)))))


def _metric_rows(
    metric: Metric, pair: tuple[Pixels, Pixels], size: str, unit: float
) -> Iterator[Row]:
    rival, case = RIVALS.get(metric.name), f"`{metric.name}`"
    peer = rival.library(rival.function, *map(Picture, pair)) if rival else None
    ours, *theirs = steady_times(new_pair(metric, pair), *([peer] if peer else []))
    limit = LIMITS_IN_F.get(metric.name, USUAL_LIMIT_IN_F)
    cost = f"{ours / unit:.2g} F ({ours * 1000:.1f} ms)"
    yield Row(case, size, cost, f"at most {limit:g} F", ours <= limit * unit)
    if rival:
        case, target = f"{case} against {rival.title}", f"at most {rival.limit:.2g} of its time"
        if peer:
            share = ours / theirs[0]
            measured = f"{share:.2g} of its {theirs[0] * 1000:.1f} ms"
            yield Row(case, size, measured, target, share <= rival.limit)
        else:
            yield Row(case, size, "not installed", target)


if __name__ == "__main__":
    print_rows(rows(select(sys.argv[1:])))
