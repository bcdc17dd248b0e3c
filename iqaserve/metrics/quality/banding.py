"""Blocks and bands: steps of a level or two, which show only where a large area is smooth.

Rounding to 8 bits leaves fine errors of that size in any file. Steps that people notice enclose
areas of some 16 to 64 pixels, so only errors of that scale count.
"""

from iqaserve.kernels.arrays import Array
from iqaserve.metrics.common.patches import halved
from iqaserve.metrics.picture import Picture
from iqaserve.metrics.quality.local import cells_and_means
from iqaserve.metrics.quality.windows import at_border, smooth, triangle

# The error of this scale, in 8-bit levels, that ruins a smooth black area. It doubles at this luma.
STEP, DOUBLING_LUMA = 0.56, 400.0
# How many times its own size the reference's roughness hides.
MASKING = 5.0
COLOR_WEIGHT = 0.6
# The edge in which the image meets the page is as rough as this, in squared levels.
BORDER_ROUGHNESS = (100.0,)


def squared_banding(candidate: Picture, reference: Picture) -> Array:
    """For each square of 16 x 16 pixels, the squared error of that scale over its tolerance."""
    _, errors = candidate.once(cells_and_means, reference)
    return halved(_energy(errors, triangle(4)) / reference.once(_tolerance))


def _tolerance(reference: Picture) -> Array:
    _, means = reference.once(cells_and_means)
    # A slope is no roughness, and grain hardly is: once an encoder removes it, it hides nothing.
    roughness = smooth(at_border(_energy(means, triangle(2)), BORDER_ROUGHNESS), triangle(3))
    step = STEP * (1 + means[0][::2, ::2] / DOUBLING_LUMA)
    tolerance: Array = step**2 + MASKING**2 * roughness
    return tolerance


def _energy(channels: list[Array], window: Array) -> Array:
    """For each patch, the square of what Y, Cb and Cr have beyond their mean in the window."""
    planes = map(halved, channels)
    luma, blue, red = ((plane - smooth(plane, window)) ** 2 for plane in planes)
    energy: Array = luma + COLOR_WEIGHT * (blue + red)
    return energy
