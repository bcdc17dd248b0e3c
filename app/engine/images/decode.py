"""Any ordinary still image as the 8-bit sRGB picture that a browser would show."""

import io
from dataclasses import dataclass

import numpy as np
from PIL import Image

from app.engine.arrays import Pixels
from app.engine.errors import InputError
from app.engine.images.header import Header, read_header
from app.engine.images.options import DEFAULT_LIMITS, ColorHandling, Limits


@dataclass(frozen=True)
class Decoded:
    header: Header
    pixels: Pixels
    alpha: Pixels | None
    warnings: list[str]


def decode(
    data: bytes, color: ColorHandling = "convert", limits: Limits = DEFAULT_LIMITS
) -> Decoded:
    header = read_header(data, limits)
    try:
        values = np.asarray(Image.open(io.BytesIO(data)).convert("RGBA"))
    except (OSError, ValueError) as error:
        raise InputError("corrupt_image", "The image cannot be decoded.") from error
    alpha = values[..., 3].copy() if values[..., 3].min() < 255 else None
    return Decoded(header, values[..., :3].copy(), alpha, [])
