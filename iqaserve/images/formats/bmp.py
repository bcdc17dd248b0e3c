"""BMP, with the alpha and the embedded profile of its later versions."""

import io

import numpy as np

from iqaserve.images import color_tags, refusals
from iqaserve.images.formats.stored import Samples, Stored, require, unpack
from iqaserve.images.options import Limits

_OLDEST_HEADER, _NEWEST_HEADER = 12, 124
_RUN_LENGTH, _UNCOMPRESSED = (1, 2), (0, 3)


def read(data: bytes, limits: Limits) -> Stored:
    start, header_size = unpack("<II", data, 10)
    if header_size == _OLDEST_HEADER:
        width, height, bits, compression, length = *unpack("<HH2xH", data, 18), 0, 0
    else:
        width, height, bits, compression, length = unpack("<ii2xHII", data, 18)
    # A negative height means that the top row comes first.
    height = abs(height)
    limits.check_pixels(width, height)
    if compression in _UNCOMPRESSED:
        length = (width * bits + 31) // 32 * 4 * (height - 1) + (width * bits + 7) // 8
    elif compression not in _RUN_LENGTH:
        raise refusals.unsupported("This BMP's compression")
    require(data, start + length)

    color = color_tags.SRGB
    if header_size == _NEWEST_HEADER and data[70:74] == b"DEBM":
        offset, size = unpack("<II", data, 126)
        color = color_tags.from_profile(data[14 + offset : 14 + offset + size])
    return Stored(width, height, lambda: _decode(data), color)


def _decode(data: bytes) -> Samples:
    from PIL.BmpImagePlugin import BmpImageFile

    image = BmpImageFile(io.BytesIO(data))
    values = np.array(image if image.mode in ("L", "RGB", "RGBA") else image.convert("RGB"))
    # Many writers leave the alpha channel at zero, and browsers then show the image as opaque.
    if image.mode == "RGBA" and not values[..., 3].any():
        values = values[..., :3]
    return Samples(values)
