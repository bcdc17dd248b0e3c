"""From the search's real numbers to 8-bit pixels, without leaving the level set.

Plain rounding will not do: it adds 1/12 to the mean squared error, which is 4 % at level 1.
"""

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.synthesis.level_set import LevelSet, Point, way_back
from iqaserve.synthesis.vectors import WHITE, moved

# Shares of the level set's scale: what is promised, and what is tried for.
TOLERANCE = 5e-3
AIM = 1e-4
ROOM_STEPS = 60
SLIDES = 2
SLIDE_STEPS = 24
NUDGES = 100


def round_onto(level_set: LevelSet, image: Array) -> Array:
    """Whole grey values near `image` that hold the level set's metric within TOLERANCE."""
    start = level_set.start.image
    # In a tiny image there may be none near. The start is one, so retreat towards it.
    for share in (1.0, 0.95, 0.8, 0.5):
        near = _make_room(level_set, start + share * (image - start))
        point = _nudge(level_set, _slide(level_set, near))
        if level_set.holds(point, TOLERANCE):
            return point.image
    return start


def _make_room(level_set: LevelSet, image: Array) -> Array:
    """Leave the level set by as much as rounding will bring the image back."""
    excess = level_set.excess(level_set.at(np.rint(image)))
    point, damping = level_set.at(image), 1.0
    for _ in range(ROOM_STEPS):
        if abs(excess) <= AIM * level_set.scale or damping < 1e-4:
            break
        direction, distance = way_back(point, excess)
        trial = level_set.at(moved(point.image, direction, damping * distance))
        left = level_set.excess(level_set.at(np.rint(trial.image)))
        if abs(left) < abs(excess):
            point, excess, damping = trial, left, min(1.0, 1.5 * damping)
        else:
            damping /= 2
    return point.image


def _slide(level_set: LevelSet, image: Array) -> Point:
    """Move along the held gradient until the *rounded* image meets the level set.

    This changes first the pixels that were nearest to being rounded the other way.
    """
    nearest = level_set.at(np.rint(image))
    for _ in range(SLIDES):
        excess = level_set.excess(nearest)
        direction, distance = way_back(nearest, excess)
        origin, short, past = image, 0.0, None
        for _ in range(SLIDE_STEPS):
            if level_set.holds(nearest, AIM):
                return nearest
            trial = moved(origin, direction, distance)
            point = level_set.at(np.rint(trial))
            if abs(level_set.excess(point)) < abs(level_set.excess(nearest)):
                image, nearest = trial, point
            if 0 < level_set.excess(point) / excess <= 1:
                short = distance
            else:
                past = distance
            distance = 2 * short if past is None else (short + past) / 2
    return nearest


def _nudge(level_set: LevelSet, point: Point) -> Point:
    """Close what gap is left by single grey levels of single pixels, best forecast first."""
    untried = np.ones(point.image.shape, bool)
    for _ in range(NUDGES):
        if level_set.holds(point, AIM):
            break
        excess, gradient = level_set.excess(point), point.held.gradient
        # Either way is tried where the gradient is 0: the curvature may still help.
        nudged = point.image + np.where(gradient * excess > 0, -1.0, 1.0)
        allowed = untried & (nudged >= 0) & (nudged <= WHITE)
        if not allowed.any():
            break
        pixel = np.where(allowed, abs(abs(gradient) - abs(excess)), np.inf).argmin()
        untried.flat[pixel] = False
        image = point.image.copy()
        image.flat[pixel] = nudged.flat[pixel]
        trial = level_set.at(image)
        if abs(level_set.excess(trial)) < abs(excess):
            point = trial
    return point
