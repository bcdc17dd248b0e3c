"""Any ordinary still image as the 8-bit sRGB picture that a browser would show."""

import logging
from dataclasses import dataclass

import numpy as np

from iqaserve.errors import InputError
from iqaserve.images import refusals
from iqaserve.images.color import to_srgb
from iqaserve.images.color_tags import SRGB
from iqaserve.images.depth import full_range, rescaled
from iqaserve.images.formats.stored import Samples, Stored
from iqaserve.images.header import Header, inspect
from iqaserve.images.options import DEFAULT_LIMITS, ColorHandling, Limits
from iqaserve.kernels.arrays import Array, Pixels

# These libraries log remarks about, and from, users' files. What matters comes back as an error.
for _library in ("imagecodecs", "tifffile"):
    logging.getLogger(_library).setLevel(logging.CRITICAL)


@dataclass(frozen=True)
class Decoded:
    header: Header
    # Height x width x 3.
    pixels: Pixels
    # Height x width, not premultiplied. None unless some pixel is less than opaque.
    alpha: Pixels | None
    warnings: list[str]


def decode(
    data: bytes, color: ColorHandling = "convert", limits: Limits = DEFAULT_LIMITS
) -> Decoded:
    header, stored = inspect(data, limits)
    samples = _samples(header, stored)
    warnings: list[str] = []
    colors, alpha = _colors_and_alpha(samples, warnings)
    pixels = to_srgb(colors, stored.color if color == "convert" else SRGB, warnings)
    return Decoded(
        header,
        _upright(pixels, stored.orientation),
        None if alpha is None else _upright(alpha, stored.orientation),
        warnings,
    )


def _samples(header: Header, stored: Stored) -> Samples:
    try:
        samples = stored.decode()
    except (InputError, MemoryError):
        raise
    except NotImplementedError as error:
        raise refusals.unsupported(f"This kind of {header.format.upper()}") from error
    except Exception as error:  # Each codec has errors of its own, and raises built-in ones too.
        raise refusals.corrupt(f"its {header.format.upper()} data cannot be decoded") from error
    if samples.values.shape[:2] != (stored.height, stored.width):
        raise refusals.corrupt("its image is not of the size that its header gives")
    return samples


def _colors_and_alpha(samples: Samples, warnings: list[str]) -> tuple[Array, Pixels | None]:
    values = full_range(np.atleast_3d(samples.values), samples.maximum, warnings)
    channels = values.shape[2]
    count = 4 if samples.cmyk else 3 if channels > 2 else 1
    colors, top = values[..., :count], np.iinfo(values.dtype).max
    if channels == count:
        return colors, None
    coverage = values[..., count]
    if samples.premultiplied:
        straight = colors * (np.float32(top) / np.maximum(coverage, 1)[..., None])
        colors = np.rint(np.minimum(straight, top)).astype(values.dtype)
    alpha = rescaled(coverage, top, np.uint8)
    return colors, alpha if alpha.min() < 255 else None


def _upright(values: Pixels, orientation: int) -> Pixels:
    """Apply one of EXIF's eight orientations."""
    if orientation > 4:
        values = values.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        values = values[:, ::-1]
    if orientation in (3, 4, 7, 8):
        values = values[::-1]
    if values.ndim == 3 and not values.flags.c_contiguous:
        # NumPy copies whole planes several times as fast as runs of three bytes.
        return np.stack([values[..., c] for c in range(3)], 2, out=np.empty(values.shape, np.uint8))
    return np.require(values, requirements=["C", "W"])
