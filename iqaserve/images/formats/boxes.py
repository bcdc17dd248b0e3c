"""The nested boxes that AVIF, HEIC, JPEG XL and JPEG 2000 files are made of."""

import struct
from collections.abc import Iterator

from iqaserve.images import refusals
from iqaserve.images.formats.stored import bounded

# A file that ends inside one of these has lost part of its image. Anything else may be
# trailing bytes that merely look like a box.
_ESSENTIAL = {b"ftyp", b"meta", b"moov", b"mdat", b"jp2h", b"jp2c"}


def boxes(data: bytes | memoryview) -> Iterator[tuple[bytes, memoryview]]:
    """The name and content of each box at this level."""
    view, start = memoryview(data), 0
    for _ in bounded():
        if start + 8 > len(view):
            return
        size, name = struct.unpack_from(">I4s", view, start)
        header = 8
        if size == 0:
            size = len(view) - start
        elif size == 1:
            size, header = int.from_bytes(view[start + 8 : start + 16]), 16
        if not header <= size <= len(view) - start:
            if name in _ESSENTIAL:
                raise refusals.truncated()
            return
        yield name, view[start + header : start + size]
        start += size


def find(data: bytes | memoryview, *path: bytes) -> memoryview | None:
    """The content of the first box down this path of names."""
    for name, body in boxes(data):
        if name == path[0]:
            return find(body, *path[1:]) if path[1:] else body
    return None


class Bits:
    """Reads unsigned fields one after another, the highest bit first."""

    def __init__(self, data: bytes | memoryview) -> None:
        self._data = data
        self._position = 0

    def read(self, count: int) -> int:
        start, self._position = self._position, self._position + count
        end = (self._position + 7) // 8
        if end > len(self._data):
            raise ValueError("A field runs past the end of its box.")
        covering = int.from_bytes(self._data[start // 8 : end])
        return (covering >> (-self._position % 8)) & ((1 << count) - 1)
