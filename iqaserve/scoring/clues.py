"""Cheap measurements of how two images differ, made on a fixed sample of their pixels."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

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
_LARGEST_SHIFT = 3


def differ_clearly(reference: Pixels, candidate: Pixels) -> bool:
    return _error(reference, candidate) > _CLEAR_ERROR


def corners_match_better(
    reference: Decoded, candidate: Decoded, shown: tuple[Pixels, Pixels]
) -> bool:
    """Whether the common top-left area is a closer match than the scaled pair is."""
    places = _places(*np.minimum(reference.pixels.shape[:2], candidate.pixels.shape[:2]))
    first, second = (
        image.pixels[places] * _opacity(image, places) for image in (reference, candidate)
    )
    return _power(first - second) < _error(*shown)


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


def follows_curve(reference: Pixels, candidate: Pixels, curve: Array) -> bool:
    """Whether the candidate's levels are the reference's, mapped by this table of 256 values."""
    places = _places(*reference.shape[:2])
    samples = reference[places]
    before, expected, found = samples @ _LUMA, curve[samples] @ _LUMA, candidate[places] @ _LUMA
    left = found - expected
    if _power(left) >= _MOST_LEFT * _power(found - before):
        return False
    # What is left must be noise. After another change of contrast or brightness it has a trend.
    centred = expected - expected.mean()
    trend = left.mean() + centred * np.mean(centred * left) / max(_power(centred), 1)
    return _power(trend) < 0.05 * _power(expected - before)


def displacement(reference: Pixels, candidate: Pixels) -> tuple[int, int]:
    """How many pixels the candidate lies to the right of and below the reference, or (0, 0)."""
    reach, side = _LARGEST_SHIFT, 2 * _LARGEST_SHIFT + 1
    height, width = reference.shape[:2]
    if min(height, width) < 2 * side:
        return 0, 0
    rows, columns = _places(height - 2 * reach, width - 2 * reach)
    windows = sliding_window_view(reference[..., 1], (side, side))[rows, columns]
    errors = windows.reshape(len(rows), -1).astype(np.float32)
    errors -= candidate[rows + reach, columns + reach, 1:2]
    # Without their means, a change of brightness cannot pass for a shift along a gradient.
    errors -= errors.mean(axis=0)
    powers = np.einsum("ij,ij->j", errors, errors)
    down, right = reach - np.indices((side, side)).reshape(2, -1)
    # Stripes match at several offsets, and the shortest is the one to report.
    best, unmoved = np.lexsort((down**2 + right**2, powers))[0], side * side // 2
    gains = errors[:, unmoved] ** 2 - errors[:, best] ** 2
    # The gain must be four standard errors above zero, or a few stray pixels could decide.
    significant = gains.mean() > 4 * gains.std() / np.sqrt(min(len(gains), height * width))
    if significant and powers[best] < _MOST_LEFT * powers[unmoved]:
        return int(right[best]), int(down[best])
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


def _error(reference: Pixels, candidate: Pixels) -> float:
    places = _places(*reference.shape[:2])
    return _power(reference[places].astype(np.float32) - candidate[places])


def _power(values: Array) -> float:
    return float(np.mean(np.square(values)))
