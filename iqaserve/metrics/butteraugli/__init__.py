"""Butteraugli (Jyrki Alakuijala), as libjxl's comparison program computes it by default.

Images are worked on in strips of rows. A strip is filtered with enough rows around it that its own
come out as they would from the whole image.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from iqaserve.images.maps import Grid, MapSpec
from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.kernels.jit import fast_kernel
from iqaserve.kernels.lanes import allocate
from iqaserve.kernels.parallel import share
from iqaserve.metrics.butteraugli.bands import PLANES, REACH, SPARE, split
from iqaserve.metrics.butteraugli.blur import padded
from iqaserve.metrics.butteraugli.distance import distances
from iqaserve.metrics.butteraugli.lines import RADIUS
from iqaserve.metrics.common.linear import group_rows, half, halve, linear_planes, look_up
from iqaserve.metrics.picture import Picture
from iqaserve.metrics.spec import Measurement, Metric

# The luminance of white, in cd/m².
INTENSITY_TARGET = 80
MINIMUM_SIZE_FOR_HALVING = 15
STRIP_ROWS = 280
# Distances are computed for so many rows at a time, which stay in the processor's cache.
GROUP_ROWS = 48

_CODED = np.arange(256) / 255
LIGHT = (
    INTENSITY_TARGET
    * np.where(_CODED <= 0.04045, _CODED / 12.92, ((_CODED + 0.055) / 1.055) ** 2.4)
).astype(np.float32)


@dataclass(frozen=True)
class Level:
    """An image at one resolution: 8-bit pixels, or planes of linear light."""

    source: Array
    height: int
    width: int

    def around(self, start: int, stop: int, margin: int) -> tuple[int, int]:
        return max(0, start - margin), min(self.height, stop + margin)

    def each_strip(self, use: Callable[[Array, int, int, int], None]) -> None:
        """Call `use(bands, top, start, stop)` for each strip. The bands begin at row `top`."""
        count, stride = -(-self.height // STRIP_ROWS), padded(self.width)

        def strips(first: int, last: int) -> None:
            most = min(self.height, STRIP_ROWS + 2 * REACH)
            memory = allocate((PLANES * most * stride,), np.float32)
            for strip in range(first, last):
                start, stop = (self.height * i // count for i in (strip, strip + 1))
                top, bottom = self.around(start, stop, REACH)
                planes = memory[: PLANES * (bottom - top) * stride].reshape(PLANES, -1, stride)
                planes[:3, :, self.width :] = 0
                if self.source.dtype == np.uint8:
                    look_up(self.source[top:bottom], LIGHT, planes)
                else:
                    planes[:3, :, : self.width] = self.source[:, top:bottom, : self.width]
                split(planes, self.width)
                use(planes[:SPARE], top, start, stop)

        share(strips, count, self.height * self.width)


def analyse(reference: Picture) -> list[Array]:
    """The bands at each resolution."""
    return [_bands(level) for level in _levels(reference.pixels)]


def butteraugli(reference: list[Array], candidate: Picture) -> Measurement:
    """The largest distance, and libjxl's 3-norm, which is the mean of three norms."""
    distance, *halved = map(_distances, reference, _levels(candidate.pixels))
    if halved:
        _blend(distance, halved[0])
    means = np.array(_power_sums(distance, candidate.width)) / (candidate.height * candidate.width)
    norm3 = float(np.mean(means ** (1 / np.array([3, 6, 12]))))
    values = distance[:, : candidate.width]
    return Measurement(float(values.max()), {"norm3": norm3}, {"butteraugli": lambda: Grid(values)})


def _levels(pixels: Pixels) -> list[Level]:
    height, width, _ = pixels.shape
    if min(height, width) < MINIMUM_SIZE_FOR_HALVING:
        return [Level(pixels, height, width)]
    halved = linear_planes(half(height), half(width))

    def halve_rows(start: int, stop: int) -> None:
        step = group_rows(width)
        light = linear_planes(step, width)
        for top in range(2 * start, 2 * stop, step):
            group = pixels[top : min(top + step, 2 * stop)]
            look_up(group, LIGHT, light)
            halve(light, 0, len(group), width, halved, top // 2)

    share(halve_rows, half(height), height * width)
    return [Level(pixels, height, width), Level(halved, half(height), half(width))]


def _bands(level: Level) -> Array:
    whole = allocate((SPARE, level.height, padded(level.width)), np.float32)

    def keep(bands: Array, top: int, start: int, stop: int) -> None:
        whole[:, start:stop] = bands[:, start - top : stop - top]

    level.each_strip(keep)
    return whole


def _distances(reference: Array, level: Level) -> Array:
    result = allocate(reference.shape[1:], np.float32)

    def compare(bands: Array, top: int, start: int, stop: int) -> None:
        for first in range(start, stop, GROUP_ROWS):
            last = min(stop, first + GROUP_ROWS)
            above, below = level.around(first, last, RADIUS)
            p, q = reference[:, above:below], bands[:, above - top : below - top]
            distances(p, q, level.width, slice(first - above, last - above), result[first:last])

    level.each_strip(compare)
    return result


@fast_kernel
def _blend(full: Array, halved: Array) -> None:
    for row in range(full.shape[0]):
        fine, coarse = full[row], halved[row // 2]
        for x in range(fine.size // 2):
            shared = np.float32(0.5) * coarse[x]
            fine[2 * x] = np.float32(0.85) * fine[2 * x] + shared
            fine[2 * x + 1] = np.float32(0.85) * fine[2 * x + 1] + shared


@fast_kernel
def _power_sums(distance: Array, width: int) -> tuple[float, float, float]:
    third = sixth = twelfth = 0.0
    for row in range(distance.shape[0]):
        for x in range(width):
            cube = np.float64(distance[row, x]) ** 3
            third += cube
            sixth += cube**2
            twelfth += cube**4
    return third, sixth, twelfth


BUTTERAUGLI = Metric(
    name="butteraugli",
    title="Butteraugli",
    version=1,
    summary=(
        "Butteraugli is the largest visible difference anywhere in the image, in colour, on a"
        " display whose white is 80 cd/m². The JPEG XL encoder treats a distance of 1 as visually"
        " lossless."
    ),
    citation="J. Alakuijala, Butteraugli, as in the comparison program of libjxl 0.13",
    direction="lower",
    range=(0.0, None),
    best=0.0,
    landmarks=(0.5, 1, 1.5, 2, 3, 4, 6, 9, 14, 25),
    least_size=8,
    components={
        "norm3": (
            "libjxl's 3-norm: the mean of the map's 3-, 6- and 12-norms. It reflects the whole"
            " image, not only its worst place."
        )
    },
    maps=(
        MapSpec(
            "butteraugli",
            "The visible difference at each pixel. Values under 1 are rarely noticed.",
            raw_range=(0.0, 128.0),
            color_range=(0.0, 10.0),
            title="Butteraugli distance",
        ),
    ),
    analyse=analyse,
    compare=butteraugli,
)
