"""GIF, of one frame."""

import io
from collections.abc import Iterator

import numpy as np

from iqaserve.images import refusals
from iqaserve.images.formats.stored import Samples, Stored, bounded, unpack
from iqaserve.images.options import Limits

_FRAME, _EXTENSION = b",", b"!"


def read(data: bytes, limits: Limits) -> Stored:
    width, height, flags = unpack("<HHB", data, 6)
    limits.check_pixels(width, height)
    frames = _frames(data, 13 + _palette_size(flags))
    if (frame := next(frames, None)) is None:
        raise refusals.truncated()
    left, top, right, bottom = frame
    width, height = max(width, right), max(height, bottom)
    limits.check_pixels(width, height)
    if next(frames, None):
        raise refusals.animated()

    def decode() -> Samples:
        from PIL.GifImagePlugin import GifImageFile

        values = np.asarray(GifImageFile(io.BytesIO(data)).convert("RGBA"))
        # Browsers leave the canvas clear where the frame does not cover it.
        canvas = np.zeros_like(values)
        canvas[top:bottom, left:right] = values[top:bottom, left:right]
        return Samples(canvas)

    return Stored(width, height, decode)


def _palette_size(flags: int) -> int:
    return 6 << (flags & 7) if flags & 0x80 else 0


def _frames(data: bytes, position: int) -> Iterator[tuple[int, int, int, int]]:
    """The left, top, right and bottom of each frame."""
    in_block = False
    for _ in bounded():
        if in_block:
            if position >= len(data):
                raise refusals.truncated()
            in_block = data[position] > 0
            position += data[position] + 1
        elif (kind := data[position : position + 1]) == _FRAME:
            left, top, width, height, flags = unpack("<4HB", data, position + 1)
            yield left, top, left + width, top + height
            position, in_block = position + 11 + _palette_size(flags), True
        elif kind == _EXTENSION:
            position, in_block = position + 2, True
        elif kind == b"\0":  # Some writers end a block twice.
            position += 1
        else:
            return
