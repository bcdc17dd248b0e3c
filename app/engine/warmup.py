"""Compiling and importing everything that scoring needs, before the first real pair."""

from collections.abc import Sequence

import numpy as np

from app.engine.arrays import Pixels
from app.engine.images.formats.registry import load_decoders
from app.engine.images.options import Limits, Viewing
from app.engine.images.render import pixels_png
from app.engine.metrics.spec import Metric
from app.engine.scoring import Scorer


def warm_up(metrics: Sequence[Metric]) -> None:
    """After this, no pair makes one of these metrics compile or import anything."""
    load_decoders()
    maps = {spec.name for metric in metrics for spec in metric.maps}
    scorer = Scorer(0, Limits())
    for pixels in _samples():
        damaged = pixels // 8 * 8
        scorer.reference(pixels_png(pixels), Viewing()).compare(pixels_png(damaged), metrics, maps)


def _samples() -> list[Pixels]:
    """A textured picture, and one that is mostly flat: some metrics take another path there."""
    textured = np.random.default_rng(0).integers(0, 256, (192, 200, 3), np.uint8)
    page = np.full_like(textured, 255)
    page[8:56, 8:56] = textured[:48, :48]
    return [textured, page]
