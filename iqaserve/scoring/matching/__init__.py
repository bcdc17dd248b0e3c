"""Which part of its reference a candidate shows, and how it was scaled: `resize=auto`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from iqaserve.images.compose import flattened
from iqaserve.images.decode import Decoded
from iqaserve.images.maps import Box
from iqaserve.images.resampling import Cut, Filter, Region
from iqaserve.kernels.arrays import Pixels
from iqaserve.metrics.picture import Picture
from iqaserve.scoring.matching import bars
from iqaserve.scoring.matching.geometry import Placement, centred
from iqaserve.scoring.matching.patches import SIDE, Patches
from iqaserve.scoring.matching.search import Pyramid, Search, likeness

# Raise it whenever some pair gets another match: it is part of the cache key.
VERSION = 1
_LEAST_LIKENESS = 0.6
# Under this range of levels, an image is blank.
_LEAST_RANGE = 4


class Match(NamedTuple):
    cut: Cut
    # The part of the candidate that holds the picture.
    picture: Box
    # Why no part matches. The cut is then the middle of the reference.
    failure: str | None = None

    @property
    def warnings(self) -> list[str]:
        if self.failure:
            return [
                f"No part of the reference matches the distorted image. {self.failure} It was "
                "scored against the middle of the reference, and passes no threshold."
            ]
        if (factor := self.picture.width / self.cut.region.width) > 1.05:
            return [
                f"The distorted image is {factor:.2g} times as wide as the part of the reference "
                "that it shows. That part was enlarged too, so the scores do not count the "
                "softness that comes from enlarging it."
            ]
        return []


class _NoMatchError(Exception):
    pass


def match(reference: Decoded, candidate: Decoded, background: str | None = None) -> Match:
    # Black and white both stand out on grey. A flattened copy shows its backdrop in a corner.
    background = background or (
        bytes(candidate.pixels[0, 0]).hex() if candidate.alpha is None else "808080"
    )
    grey = Picture(flattened(candidate, background)).grey
    pyramids = Pyramid(Picture(flattened(reference, background)).grey), Pyramid(grey)
    size, frame = pyramids[0].size, Box(0, 0, *pyramids[1].size)
    fallback = middle(size, frame[2:])
    try:
        if min(*size, *frame[2:]) < 2 * SIDE or np.ptp(grey) < _LEAST_RANGE:
            # So little would match in many places, and a blank image in any empty corner.
            if _likeness(pyramids, fallback) < _LEAST_LIKENESS:
                raise _NoMatchError("It is blank, or too small to be found.")
            return Match(Cut(fallback), frame)
        return _found(reference, background, grey, pyramids)
    except _NoMatchError as error:
        return Match(Cut(fallback), frame, str(error))


def _found(
    reference: Decoded, background: str, grey: Pixels, pyramids: tuple[Pyramid, Pyramid]
) -> Match:
    size, content = pyramids[0].size, bars.content_of(grey)
    # The outermost pixels may be blended with a bar.
    search = Search(*pyramids, _inset(content, 1))
    found = search.best()
    if found.likeness < _LEAST_LIKENESS:
        raise _NoMatchError("It may be another picture, or mirrored, rotated or stretched.")
    placement = search.sharpened(found.placement)
    area = _inset(_overlap(placement, size, content), 2)
    if min(area[2:]) < SIDE:
        raise _NoMatchError("It shows more than the reference does.")
    patches = Patches(reference, background, grey, area, placement)
    placement = patches.aligned(placement, "lanczos", False)
    picture = _picture(placement, size, grey, content)

    def simplest(placement: Placement, filter: Filter, linear: bool, slack: float) -> Region:
        def error(region: Region) -> float:
            return patches.error(patches.shown(Placement.between(picture, region), filter, linear))

        fitted = placement.region(picture)
        allowed = slack * error(fitted) + 0.1
        return next((r for r in _simpler(fitted, size, picture) if error(r) <= allowed), fitted)

    # The place and the filter each depend a little on the other.
    filter: Filter
    region = simplest(placement, "lanczos", False, slack=1.5)
    if region[2:] == picture[2:] and not (region.x % 1 or region.y % 1):
        # Nothing was resampled, so there is no filter to allow for.
        filter, linear = "lanczos", False
    else:
        filter, linear = patches.resampling(Placement.between(picture, region))
    if linear or filter != "lanczos":
        placement = patches.aligned(placement, "area" if filter == "box" else filter, linear)
    region = simplest(placement, filter, linear, slack=1.03)
    if _stretch(region, picture) <= 1:
        return Match(Cut(region, filter, linear), picture)
    ratio = picture.width * region.height / (picture.height * region.width)
    way = "wider" if ratio > 1 else "taller"
    raise _NoMatchError(f"It is stretched to be {100 * (max(ratio, 1 / ratio) - 1):.1f} % {way}.")


def _simpler(fitted: Region, size: tuple[int, int], picture: Box) -> Iterator[Region]:
    """Regions near the fitted one that programs tend to choose. None is stretched."""
    x, y, width, height = fitted
    left, top, right, bottom = map(round, (x, y, x + width, y + height))
    near = 2 * max(1, width / picture.width)
    for region in dict.fromkeys(
        [
            Region(0, 0, *size),
            Region(left, top, *picture[2:]),
            middle(size, picture[2:]),
            Region(left, top, right - left, bottom - top),
        ]
    ):
        if np.abs(np.subtract(region, fitted)).max() < near and _stretch(region, picture) <= 1:
            yield region
    if _stretch(fitted, picture) > 1:
        scale = (width + height) / (picture.width + picture.height)
        w, h = scale * picture.width, scale * picture.height
        yield Region(x + (width - w) / 2, y + (height - h) / 2, w, h)


def _stretch(region: Region, picture: Box) -> float:
    """The change of shape, as a multiple of what rounding each side by a pixel can cause."""
    change = abs(np.log(region.width * picture.height / (region.height * picture.width)))
    return float(change / (1 / np.minimum(region[2:], picture[2:])).sum())


def _picture(placement: Placement, size: tuple[int, int], grey: Pixels, content: Box) -> Box:
    """The candidate without the bars that lie beyond the reference. Any others hide something."""
    frame = Box(0, 0, *grey.shape[::-1])
    picture = _overlap(placement, size, frame)
    # By end and axis, how far the candidate goes beyond the reference, in its own pixels.
    beyond = _margins(placement.inverse().region(Box(0, 0, *size)), frame)
    if not bars.are_plain(grey, picture):
        # Programs that round a size up repeat the last pixels.
        if beyond.max() < 1.5:
            return frame
        raise _NoMatchError("It shows more than the reference does.")
    is_visible = (beyond > 1.5) & (_margins(content, picture) < 2)
    if (is_visible & (beyond[::-1] < -1.5)).any():
        raise _NoMatchError("It is shifted, with a bar on one side and a part lost on the other.")
    return picture


def _margins(inner: Box | Region, outer: Box) -> np.ndarray:
    starts = np.subtract(inner[:2], outer[:2])
    return np.array([starts, np.subtract(outer[2:], inner[2:]) - starts])


def _overlap(placement: Placement, size: tuple[int, int], box: Box) -> Box:
    """The part of the candidate's `box` that lies within the reference."""
    margins = _margins(placement.inverse().region(Box(0, 0, *size)), box)
    (left, top), (right, bottom) = np.rint(margins - 0.1).clip(0).astype(int).tolist()
    return Box(box.x + left, box.y + top, box.width - left - right, box.height - top - bottom)


def _inset(box: Box, by: int) -> Box:
    return Box(box.x + by, box.y + by, box.width - 2 * by, box.height - 2 * by)


def middle(size: tuple[int, int], shape: tuple[int, int]) -> Region:
    """The largest region of this shape, or the whole if only rounding tells them apart."""
    whole, frame = Region(0, 0, *size), Box(0, 0, *shape)
    scale = min(size[0] / shape[0], size[1] / shape[1])
    return whole if _stretch(whole, frame) <= 0.5 else centred(shape, size, scale).region(frame)


def _likeness(pyramids: tuple[Pyramid, Pyramid], region: Region) -> float:
    width, height = pyramids[1].size
    size = min(width, 32), min(height, 32)
    return likeness(
        pyramids[0].view(region, size), pyramids[1].view(Box(0, 0, width, height), size)
    )
