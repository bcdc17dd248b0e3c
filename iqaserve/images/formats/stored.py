"""What every format's module gives back, and the few tools that they all use."""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from iqaserve.images import refusals
from iqaserve.images.color_tags import SRGB, ColorTags
from iqaserve.kernels.arrays import Array

# Far more than any encoder writes, and few enough that no file keeps the gateway busy.
_MOST_PARTS = 500_000


@dataclass(frozen=True)
class Samples:
    """Grey, RGB or CMYK as a file holds it, channels last, with alpha after them if any."""

    values: Array
    # The value of white, or of full ink. For floats it is always 1.
    maximum: int = 255
    cmyk: bool = False
    premultiplied: bool = False
    # Whether the codec has already converted the colours, so that the file's tags do not apply.
    in_srgb: bool = False
    # What decoding found wrong with the file.
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Stored:
    """An image whose structure has been read and found sound. Nothing is decoded yet."""

    # Of the samples, before the orientation is applied.
    width: int
    height: int
    decode: Callable[[], Samples]
    color: ColorTags = SRGB
    # As in EXIF, from 1 to 8.
    orientation: int = 1
    # Whether an HDR gain map comes with the image.
    gain_map: bool = False
    warnings: tuple[str, ...] = ()


def lacks(part: str) -> str:
    """The warning for a file that ends early but can be scored."""
    return f"The file lacks {part}, but it contains every pixel. Strict decoders may refuse it."


def unpack(layout: str, data: bytes, offset: int = 0) -> tuple[Any, ...]:
    """Fields of a whole file, which is cut off if it ends before they do."""
    require(data, offset + struct.calcsize(layout))
    return struct.unpack_from(layout, data, offset)


def require(data: bytes, length: int) -> None:
    if len(data) < length:
        raise refusals.truncated()


def bounded() -> Iterator[int]:
    """Stands for `while True` in a walk over a file's parts."""
    yield from range(_MOST_PARTS)
    raise refusals.unsupported(f"A file that is split into over {_MOST_PARTS:,} parts")
