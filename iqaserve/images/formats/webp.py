"""WebP, lossy and lossless."""

import io
import struct
from collections.abc import Iterator

import imagecodecs
import numpy as np

from iqaserve.images import color_tags, refusals
from iqaserve.images.formats import exif
from iqaserve.images.formats.stored import Samples, Stored, bounded, require, unpack
from iqaserve.images.options import Limits


def read(data: bytes, limits: Limits) -> Stored:
    width, height = _size(data)
    limits.check_pixels(width, height)
    end = unpack("<I", data, 4)[0] + 8
    require(data, end)
    chunks: dict[bytes, memoryview | bytes] = {}
    for name, body in _chunks(memoryview(data)[:end]):
        if name == b"ANMF" and name in chunks:
            raise refusals.animated()
        chunks.setdefault(name, body)

    def decode() -> Samples:
        if b"ANMF" not in chunks:
            return Samples(imagecodecs.webp_decode(data[:end]))
        # The one frame may cover only part of the canvas, and Pillow puts it in its place.
        from PIL.WebPImagePlugin import WebPImageFile

        return Samples(np.array(WebPImageFile(io.BytesIO(data[:end])).convert("RGBA")))

    color = color_tags.from_profile(bytes(chunks.get(b"ICCP", b"")))
    return Stored(width, height, decode, color, exif.orientation(bytes(chunks.get(b"EXIF", b""))))


def _size(data: bytes) -> tuple[int, int]:
    (first,) = unpack("4s", data, 12)
    if first == b"VP8X":
        width, height = (int.from_bytes(side, "little") for side in unpack("3s3s", data, 24))
        return width + 1, height + 1
    if first == b"VP8L":
        (bits,) = unpack("<I", data, 21)
        return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
    if first == b"VP8 ":
        width, height = unpack("<HH", data, 26)
        return width & 0x3FFF, height & 0x3FFF
    raise refusals.corrupt("it does not start with a WebP image chunk")


def _chunks(riff: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    start = 12
    for _ in bounded():
        if start + 8 > len(riff):
            return
        name, length = struct.unpack_from("<4sI", riff, start)
        yield name, riff[start + 8 : start + 8 + length]
        start += 8 + length + length % 2
