"""The images on which one metric has one value, and the way back to them."""

import math
from typing import NamedTuple

from iqaserve.kernels.arrays import Array
from iqaserve.synthesis.objectives.spec import Measure, Reading
from iqaserve.synthesis.vectors import dot, moved, unblocked

NEWTON_STEPS = 6
# How near the search stays to the level set, as a share of its scale.
SEARCH_TOLERANCE = 1e-3


class Point(NamedTuple):
    image: Array
    held: Reading


class LevelSet:
    """All images that `measure` scores as it does `start`."""

    def __init__(self, measure: Measure, best: float, start: Array) -> None:
        self.measure = measure
        self.start = self.at(start)
        self.target = self.start.held.value
        # A share of an SSIM of 0.998 would hold nothing, so its distance from 1 counts too.
        self.scale = min(abs(self.target), abs(self.target - best))

    def at(self, image: Array) -> Point:
        return Point(image, self.measure(image))

    def excess(self, point: Point) -> float:
        return point.held.value - self.target

    def holds(self, point: Point, tolerance: float) -> bool:
        return abs(self.excess(point)) <= tolerance * self.scale

    def restore(self, image: Array) -> Point | None:
        """Equation 2, solved by Newton's method. None if the image has strayed too far."""
        point = self.at(image)
        for _ in range(NEWTON_STEPS):
            if self.holds(point, SEARCH_TOLERANCE):
                return point
            point = self.at(moved(point.image, *way_back(point, self.excess(point))))
        return point if self.holds(point, SEARCH_TOLERANCE) else None


def way_back(point: Point, excess: float) -> tuple[Array, float]:
    """The direction that takes `excess` off the held value, and Newton's estimate of how far."""
    direction = unblocked(point.image, point.held.gradient, -math.copysign(1.0, excess))
    slope = dot(direction, direction)
    return direction, abs(excess) / slope if slope > 1e-60 else 0.0
