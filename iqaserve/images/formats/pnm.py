"""PPM, PGM and PBM, binary and plain, with any maximum value."""

import re

import numpy as np

from iqaserve.images import refusals
from iqaserve.images.formats.stored import Samples, Stored, require
from iqaserve.images.options import Limits
from iqaserve.kernels.arrays import Array

_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d{1,12})"
_LONGEST_HEADER = 1 << 16


def read(data: bytes, limits: Limits) -> Stored:
    kind = int(data[1:2])
    plain, bitmap, channels = kind <= 3, kind in (1, 4), 3 if kind in (3, 6) else 1
    header = re.match(rb"P." + _NUMBER * (2 if bitmap else 3) + rb"\s", data[:_LONGEST_HEADER])
    if header is None:
        require(data, 32)
        raise refusals.corrupt("its header does not give a size and a maximum value")
    width, height, maximum = (*map(int, header.groups()), 1)[:3]
    limits.check_pixels(width, height)
    if not 1 <= maximum <= 65535:
        raise refusals.corrupt(f"its maximum value is {maximum}")

    start, count = header.end(), width * height * channels
    dtype = np.dtype(np.uint16 if maximum > 255 else np.uint8)
    length = count if plain else (width + 7) // 8 * height if bitmap else count * dtype.itemsize
    require(data, start + length)
    if not plain:
        # A header written in Windows' text mode ends in two characters.
        if data[start - 1 : start + 1] == b"\r\n" and len(data) == start + length + 1:
            start += 1
        if re.match(rb"\s*P[1-6]\s", data[start + length : start + length + 8]):
            raise refusals.multi_page()

    def decode() -> Samples:
        if plain:
            values = _plain(data[start:], bitmap, count)
        elif bitmap:
            rows = np.frombuffer(data, np.uint8, length, start).reshape(height, -1)
            values = np.unpackbits(rows, axis=1, count=width)
        else:
            values = np.frombuffer(data, dtype.newbyteorder(">"), count, start)
        values = np.clip(values, 0, maximum).astype(dtype).reshape(height, width, channels)
        return Samples(1 - values if bitmap else values, maximum)

    return Stored(width, height, decode)


def _plain(text: bytes, bitmap: bool, count: int) -> Array:
    text = re.sub(rb"#[^\r\n]*", b"", text)
    if re.search(rb"P[1-6]\s", text):
        raise refusals.multi_page()
    if bitmap:
        values: Array = np.frombuffer(text.translate(None, b" \t\r\n"), np.uint8) - ord("0")
    else:
        values = np.fromstring(text, np.int32, sep=" ")
    if values.size < count:
        raise refusals.truncated()
    return values[:count]
