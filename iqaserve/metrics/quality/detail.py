"""ADM at a fixed viewing geometry, so that it depends on the damage and not on the image's size."""

import math
from collections.abc import Iterable

from iqaserve.kernels.arrays import Array
from iqaserve.metrics import adm
from iqaserve.metrics.adm.bands import cubes, visible_cubes
from iqaserve.metrics.picture import Picture

# The side of the rated images. Every image is judged as if it were a part of one of these.
SIDE = 512
SENSITIVITY = adm.contrast_sensitivity(SIDE)
# About a tenth of a photograph's detail. It counts as kept in every image, so that smoothing the
# faint grain of an empty sky is not a total loss.
FAINT_DETAIL = 1000.0


def detail_of(reference: Picture) -> float:
    levels = reference.once(adm.wavelets_of).levels
    return sum(_weighed(level, bands, cubes(bands)) for level, bands in enumerate(levels))


def fixed_adm(reference: Picture, candidate: Picture) -> float:
    """ADM over the whole image, with means in place of sums. It is 1 for identical images."""
    original, target = reference.once(adm.wavelets_of), candidate.once(adm.wavelets_of)
    kept = added = 0.0
    for level, weights in enumerate(SENSITIVITY):
        x, y = original.levels[level], target.levels[level]
        kept_cubes, added_cubes = visible_cubes(x, y, weights)
        kept += _weighed(level, x, kept_cubes)
        added += _weighed(level, x, added_cubes)
    dlm = (kept + FAINT_DETAIL) / (reference.once(detail_of) + FAINT_DETAIL)
    return dlm - adm.additive_penalty(added / SIDE**2)


def _weighed(level: int, bands: Array, sums: Iterable[float]) -> float:
    """The bands' weighted 3-norms, as they would be in an image of the fixed size."""
    scale = (SIDE >> level + 1) ** 2 / bands[0].size
    return float(SENSITIVITY[level] @ [math.cbrt(scale * total) for total in sums])
