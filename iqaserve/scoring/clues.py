"""Cheap measurements of how two images differ, made on a fixed sample of their pixels."""

import itertools
import math

import numpy as np

from iqaserve.images.color_spaces import conversion, level_of
from iqaserve.images.color_tags import BT2020_GAMUT, SRGB_GAMUT
from iqaserve.images.decode import Decoded, grid_step
from iqaserve.kernels.arrays import Array, Pixels

# Rows and columns from 0 to 1. This sequence (R2) covers an image evenly and, unlike a grid,
# cannot fall in step with a pattern in it.
_PLACES = np.outer([0.7548776662466927, 0.5698402909980532], np.arange(1, 4097)) % 1
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
# The mean squared error at a PSNR of 42 dB. A smaller difference needs no explanation.
_CLEAR_ERROR = 4.0
# A cause is named if undoing it would leave at most this share of the squared error.
_MOST_LEFT = 0.7
# Rounding a wide-gamut image to 8 bits hides less than this mean squared error.
_LEAST_HIDDEN_ERROR = 0.25
_LARGEST_SHIFT = 3
_REACH = range(-_LARGEST_SHIFT, _LARGEST_SHIFT + 1)
# Right and down. The shortest come first, since stripes match at several.
_SHIFTS = np.array(sorted(itertools.product(_REACH, _REACH), key=lambda shift: math.hypot(*shift)))
_FIRST_LOOK = 768


def sample(pixels: Pixels) -> Array:
    """The colours at the same few thousand places in any image of this size, as floats."""
    rows, columns = _places(*pixels.shape[:2])
    colors = pixels.reshape(-1, 3).take(rows * pixels.shape[1] + columns, axis=0)
    return np.asarray(colors, np.float32)


def differ_clearly(reference: Array, candidate: Array) -> bool:
    """Takes a `sample` of each image."""
    return _power(reference - candidate) > _CLEAR_ERROR


def corners_match_better(
    reference: Decoded, candidate: Decoded, shown: tuple[Pixels, Pixels]
) -> bool:
    """Whether the common top-left area is a closer match than the scaled pair is."""
    places = _places(*np.minimum(reference.pixels.shape[:2], candidate.pixels.shape[:2]))
    first, second = (
        image.pixels[places] * _opacity(image, places) for image in (reference, candidate)
    )
    return _power(first - second) < _power(sample(shown[0]) - sample(shown[1]))


def conversion_explains(image: Decoded, own: Pixels, other: Pixels, scaled: bool) -> bool:
    """Whether `image`, shown as `own`, would be much closer to `other` without its colour tags."""
    if image.color_shift is None:
        return False
    height, width = image.pixels.shape[:2]
    step = grid_step(width, height)
    rows, columns = _places(*(image.pixels if scaled else own).shape[:2])
    shift = image.color_shift[rows // step, columns // step]
    rows, columns = rows // step * step, columns // step * step
    shift = shift * _opacity(image, (rows, columns))
    if scaled:
        rows, columns = rows * own.shape[0] // height, columns * own.shape[1] // width
    error = own[rows, columns].astype(np.float32) - other[rows, columns]
    return _power(error - shift) < _MOST_LEFT * _power(error)


def clipping_hides_a_difference(reference: Decoded, candidate: Decoded, cropped: bool) -> bool:
    """Whether half of the colour beyond sRGB is gone, or most of the difference lies there."""
    common = np.minimum(reference.pixels.shape[:2], candidate.pixels.shape[:2])
    shown, lost = [], []
    for image in reference, candidate:
        places = _places(*(common if cropped else image.pixels.shape[:2]))
        light = image.light.light(image.light.values[places][None], SRGB_GAMUT)[0]
        whole, clipped = (
            level_of(each @ conversion(SRGB_GAMUT, BT2020_GAMUT)) * _opacity(image, places)
            for each in (light, light.clip(0, 1))
        )
        shown.append(clipped)
        lost.append(whole - clipped)
    had, hidden = _power(lost[0]), _power(lost[0] - lost[1])
    is_gone = had > _LEAST_HIDDEN_ERROR and float(np.mean(lost[0] * lost[1])) < had / 2
    return is_gone or hidden > max(_power(shown[0] - shown[1]), _LEAST_HIDDEN_ERROR)


def follows(reference: Array, candidate: Array, mapped: Array) -> bool:
    """Whether the candidate's `sample` is `mapped`, the reference's with its levels changed."""
    before, expected, found = reference @ _LUMA, mapped @ _LUMA, candidate @ _LUMA
    left = found - expected
    # In a flat image, any change of level would fit.
    if before.std() < 2 or _power(left) >= _MOST_LEFT * _power(found - before):
        return False
    # What is left must be noise. After another change of contrast or brightness it has a trend.
    centred = expected - expected.mean()
    trend = left.mean() + centred * np.mean(centred * left) / max(_power(centred), 1e-6)
    return _power(trend) < 0.05 * _power(expected - before)


def red_and_blue_swapped(reference: Array, candidate: Array) -> bool:
    """Takes a `sample` of each image."""
    if _power(reference - candidate[:, ::-1]) >= _MOST_LEFT * _power(reference - candidate):
        return False
    # Red less blue must have changed its sign everywhere. A colour cast only shifts it.
    before, after = (colors[:, 0] - colors[:, 2] for colors in (reference, candidate))
    left, change = after + before, after - before
    return _power(left) < 0.25 * _power(change) and bool(left.var() <= change.var() + 1)


def displacement(reference: Pixels, candidate: Pixels) -> tuple[int, int]:
    """How many pixels the candidate lies to the right of and below the reference, or (0, 0)."""
    height, width = reference.shape[:2]
    if min(height, width) <= 4 * _LARGEST_SHIFT:
        return 0, 0
    rows, columns = _places(height - 2 * _LARGEST_SHIFT, width - 2 * _LARGEST_SHIFT)
    places = (rows + _LARGEST_SHIFT) * width + columns + _LARGEST_SHIFT
    offsets = _SHIFTS @ (1, width)
    # A part of the sample is enough to see that most pairs are in line.
    for count in (_FIRST_LOOK, len(places)):
        green = 3 * places[:count] + 1
        errors = reference.take(green - 3 * offsets[:, None]).astype(np.float32)
        errors -= candidate.take(green)
        # Without their means, a change of brightness cannot pass for a shift along a gradient.
        errors -= errors.mean(axis=1, keepdims=True)
        powers = np.einsum("ij,ij->i", errors, errors)
        best = powers.argmin()
        if best == 0:
            return 0, 0
    gains = errors[0] ** 2 - errors[best] ** 2
    # The gain must be four standard errors above zero, or a few stray pixels could decide.
    significant = gains.mean() > 4 * gains.std() / np.sqrt(min(len(gains), height * width))
    if significant and powers[best] < _MOST_LEFT * powers[0]:
        return int(_SHIFTS[best, 0]), int(_SHIFTS[best, 1])
    return 0, 0


def backdrop(alpha: Pixels, opaque: Pixels) -> str | None:
    """The one colour, as rrggbb, that an opaque image has where `alpha` is fully transparent."""
    behind = opaque[_places(*opaque.shape[:2])][alpha[_places(*alpha.shape)] == 0]
    if not len(behind):
        return None
    color = np.sort(behind, axis=0)[len(behind) // 2].astype(int)
    if np.mean(np.abs(behind - color).max(axis=1) <= 8) < 0.6:
        return None
    # Compression moves pure black and white by a level or two.
    return bytes(0 if level < 4 else 255 if level > 251 else level for level in color).hex()


def _places(height: int, width: int) -> tuple[Array, Array]:
    return (_PLACES[0] * height).astype(np.intp), (_PLACES[1] * width).astype(np.intp)


def _opacity(image: Decoded, places: tuple[Array, Array]) -> Array:
    if image.alpha is None:
        return np.ones(1, np.float32)
    return np.asarray(image.alpha[places][:, None] / np.float32(255))


def _power(values: Array) -> float:
    return float(np.mean(np.square(values)))
