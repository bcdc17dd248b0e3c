"""ADM at a fixed viewing geometry, so that it depends on the damage and not on the image's size."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.metrics import adm
from iqaserve.metrics.adm.bands import cubes, visible_strips
from iqaserve.metrics.common.patches import PATCH, block_means, enlarged, patch_shape
from iqaserve.metrics.picture import Picture

# The side of the rated images. Every image is judged as if it were a part of one of these.
SIDE = 512
SENSITIVITY = adm.contrast_sensitivity(SIDE)
# About a tenth of a photograph's detail. It counts as kept in every image, so that smoothing the
# faint grain of an empty sky is not a total loss.
FAINT_DETAIL = 1000.0
# These turn a band's root mean cube into its weighted 3-norm in an image of the fixed size.
_WEIGHTS = [
    (weights * (SIDE >> level + 1) ** (2 / 3)).astype(np.float32)
    for level, weights in enumerate(SENSITIVITY)
]


class _Strip(NamedTuple):
    size: int
    cubes: list[float]
    patches: Array


class Detail(NamedTuple):
    """An amount of detail, weighted by sensitivity: in the whole image, and in each patch."""

    whole: float
    patches: Array


def detail_of(reference: Picture) -> float:
    return reference.once(_original).whole


def fixed_adm(reference: Picture, candidate: Picture) -> float:
    """ADM over the whole image, with means in place of sums. It is 1 for identical images."""
    kept, added = candidate.once(_kept_and_added, reference)
    total = detail_of(reference)
    return float(adm_of(total, total - kept.whole, added.whole))


def patch_detail(reference: Picture, candidate: Picture) -> list[Array]:
    """The arguments of `adm_of` for each patch, squared."""
    kept, added = candidate.once(_kept_and_added, reference)
    total = reference.once(_original).patches
    return [total**2, np.maximum(total - kept.patches, 0) ** 2, added.patches**2]


def adm_of(detail: Any, lost: Any, added: Any) -> Any:
    return 1 - lost / (detail + FAINT_DETAIL) - adm.additive_penalty(added / SIDE**2)


def _original(reference: Picture) -> Detail:
    levels = reference.once(adm.wavelets_of).levels
    return _total(reference, [[_pooled(level, bands)] for level, bands in enumerate(levels)])


def _kept_and_added(candidate: Picture, reference: Picture) -> tuple[Detail, Detail]:
    if np.array_equal(reference.grey, candidate.grey):
        original = reference.once(_original)
        return original, Detail(0.0, np.zeros_like(original.patches))
    x, y = (each.once(adm.wavelets_of).levels for each in (reference, candidate))
    levels = [
        zip(*visible_strips(x[level], y[level], weights, partial(_pooled, level)), strict=True)
        for level, weights in enumerate(SENSITIVITY)
    ]
    kept, added = zip(*levels, strict=True)
    return _total(reference, kept), _total(reference, added)


def _pooled(level: int, bands: Array) -> _Strip:
    side = max(1, PATCH >> level + 1)
    shape = -(-bands.shape[1] // side), -(-bands.shape[2] // side)
    norms = np.sqrt([block_means(band, (side, side), shape, squared=True) for band in bands])
    return _Strip(bands[0].size, cubes(bands), np.einsum("b,bij", _WEIGHTS[level], norms))


def _total(reference: Picture, levels: Sequence[Sequence[_Strip]]) -> Detail:
    """The sum of the bands' weighted norms. In a patch they are 2-norms, whose root is quick."""
    whole, patches = 0.0, np.zeros(patch_shape(reference.height, reference.width), np.float32)
    for level, strips in enumerate(levels):
        sizes, sums, parts = zip(*strips, strict=True)
        whole += float(_WEIGHTS[level] @ np.cbrt(np.sum(sums, axis=0) / sum(sizes)))
        patches += enlarged(np.concatenate(parts), (2 << level) // PATCH, patches.shape)
    return Detail(whole, patches)
