"""Pairs on which tuned metrics are held against their plain versions."""

import numpy as np
import pytest

from iqaserve.metrics.picture import Picture
from tests.pictures import blurred, flat, noisy, page, photograph, ramp, static


def stripes(height, width):
    """All rows are equal, so covariance matrices are singular and half of the bands are empty."""
    return np.repeat(static(1, width), height, axis=0)


def dot(height, width):
    """Far from the one black pixel, filter responses are too faint for single precision."""
    pixels = flat(height, width, 255)
    pixels[height // 4, width // 3] = 0
    return pixels


def pair(kind, damage, size):
    pixels = kind(*size)
    return Picture(pixels), Picture(damage(pixels))


def grainy(pixels):
    return noisy(pixels, 4)


SCENES = [
    (photograph, blurred, (181, 203)),
    (photograph, grainy, (192, 176)),
    (page, blurred, (179, 200)),
    (ramp, grainy, (180, 191)),
    (stripes, grainy, (181, 203)),
    (dot, grainy, (181, 203)),
]
every_scene = pytest.mark.parametrize(("kind", "damage", "size"), SCENES)
