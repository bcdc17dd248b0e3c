"""BMP: palettes, run-length coding, bit fields of any width, alpha and embedded profiles."""

from dataclasses import dataclass

import numpy as np

from iqaserve.images import color_tags, refusals
from iqaserve.images.depth import rescaled
from iqaserve.images.formats.stored import Samples, Stored, require, unpack
from iqaserve.images.options import Limits
from iqaserve.kernels.arrays import Array

# The sizes of the versions of the header.
_OLDEST, _SHORT_OS2, _COMMON, _WITH_ALPHA, _OS2, _NEWEST = 12, 16, 40, 56, 64, 124
_PLAIN, _RLE8, _RLE4, _FIELDS, _ALPHA_FIELDS = 0, 1, 2, 3, 6
_DEPTHS = {
    _PLAIN: (1, 2, 4, 8, 16, 24, 32),
    _RLE8: (8,),
    _RLE4: (4,),
    _FIELDS: (16, 24, 32),
    _ALPHA_FIELDS: (16, 24, 32),
}
_END_OF_ROW, _END_OF_IMAGE, _JUMP = 0, 1, 2


@dataclass(frozen=True)
class _Layout:
    header_size: int
    # Where the pixels begin.
    start: int
    width: int
    height: int
    bits: int
    compression: int

    @property
    def stride(self) -> int:
        return (self.width * self.bits + 31) // 32 * 4

    @property
    def row_bytes(self) -> int:
        return (self.width * self.bits + 7) // 8


def read(data: bytes, limits: Limits) -> Stored:
    start, header_size = unpack("<II", data, 10)
    width, height, bits = unpack("<HH2xH" if header_size == _OLDEST else "<ii2xH", data, 18)
    compression, length = unpack("<II", data, 30) if header_size > _SHORT_OS2 else (_PLAIN, 0)
    layout = _Layout(header_size, start, width, abs(height), bits, compression)
    limits.check_pixels(layout.width, layout.height)
    # OS/2 gives the higher numbers other meanings.
    if compression not in _DEPTHS or (header_size == _OS2 and compression > _RLE4):
        raise refusals.unsupported("This BMP's compression")
    if bits not in _DEPTHS[compression]:
        raise refusals.unsupported(f"This kind of BMP with {bits} bits for each pixel")
    if start < 14 + header_size:
        raise refusals.corrupt("its pixels start inside its BMP header")
    if compression not in (_RLE8, _RLE4):
        length = layout.stride * (layout.height - 1) + layout.row_bytes
    require(data, start + length)

    color = color_tags.SRGB
    if header_size == _NEWEST and data[70:74] == b"DEBM":
        offset, size = unpack("<II", data, 126)
        color = color_tags.from_profile(data[14 + offset : 14 + offset + size])

    def decode() -> Samples:
        values, maximum = (_indexed(data, layout), 255) if bits <= 8 else _direct(data, layout)
        # A negative height means that the top row comes first.
        return Samples(values if height < 0 else values[::-1], maximum)

    return Stored(layout.width, layout.height, decode, color)


def _rows(data: bytes, layout: _Layout) -> Array:
    shape = layout.height, layout.row_bytes
    return np.ndarray(shape, np.uint8, data, layout.start, (layout.stride, 1))


def _indexed(data: bytes, layout: _Layout) -> Array:
    entry = 3 if layout.header_size == _OLDEST else 4
    listed = data[14 + layout.header_size : layout.start][: 256 * entry]
    palette = np.frombuffer(listed.ljust(256 * entry, b"\0"), np.uint8).reshape(256, entry)[
        :, 2::-1
    ]
    if layout.compression == _PLAIN:
        return palette.take(_split(_rows(data, layout), layout.bits)[:, : layout.width], axis=0)
    indices, drawn = _expand_runs(data, layout)
    # Chromium shows the pixels that the runs skip as black.
    return np.asarray(palette.take(indices, axis=0) & drawn[..., None])


def _split(packed: Array, bits: int) -> Array:
    """Bytes as the indices of 1, 2, 4 or 8 bits that they contain."""
    shifts = np.arange(8 - bits, -1, -bits, dtype=np.uint8)
    return np.asarray(packed[..., None] >> shifts & (1 << bits) - 1).reshape(len(packed), -1)


def _expand_runs(data: bytes, layout: _Layout) -> tuple[Array, Array]:
    """Indices, and a mask that is 255 wherever a run has drawn."""
    width, height = layout.width, layout.height
    indices, drawn = bytearray(width * height), bytearray(width * height)
    pixels_of = [bytes(row) for row in _split(np.arange(256, dtype=np.uint8), layout.bits)]
    position, x, y = layout.start, 0, 0
    while y < height and not (y == height - 1 and x >= width):
        count, value = unpack("BB", data, position)
        position += 2
        if count:
            run = pixels_of[value] * count
        elif value == _END_OF_IMAGE:
            break
        elif value == _END_OF_ROW:
            x, y = 0, y + 1
            continue
        elif value == _JUMP:
            right, up = unpack("BB", data, position)
            position, x, y = position + 2, x + right, y + up
            continue
        else:
            count, length = value, (value * layout.bits + 7) // 8
            require(data, position + length)
            run = b"".join(map(pixels_of.__getitem__, data[position : position + length]))
            position += length + length % 2
        # Some writers code the padding at the end of a row too.
        count, at = max(0, min(count, width - x)), y * width + x
        indices[at : at + count], drawn[at : at + count] = run[:count], b"\xff" * count
        x += count
    shape = height, width
    return np.ndarray(shape, np.uint8, indices), np.ndarray(shape, np.uint8, drawn)


def _direct(data: bytes, layout: _Layout) -> tuple[Array, int]:
    """RGB or RGBA, and the value of white."""
    pixels = _rows(data, layout).reshape(layout.height, layout.width, -1)
    fields = [_field(pixels, mask) for mask in _masks(data, layout)]
    # Many writers leave the alpha channel at zero, and browsers then show the image as opaque.
    if not fields[3][0].any():
        del fields[3]
    top = max(255, *(maximum for _, maximum in fields))
    dtype = np.uint8 if top == 255 else np.uint16
    return np.dstack([rescaled(values, maximum, dtype, top) for values, maximum in fields]), top


def _masks(data: bytes, layout: _Layout) -> tuple[int, ...]:
    """Which bits of a pixel are red, green, blue and alpha."""
    has_alpha = layout.compression == _ALPHA_FIELDS or (
        layout.header_size >= _WITH_ALPHA and layout.header_size != _OS2
    )
    colors: tuple[int, ...] = (
        (0x7C00, 0x3E0, 0x1F) if layout.bits == 16 else (0xFF0000, 0xFF00, 0xFF)
    )
    if layout.compression != _PLAIN:
        colors = unpack("<3I", data, 14 + _COMMON)
    alpha = unpack("<I", data, 26 + _COMMON)[0] if has_alpha else 0
    if alpha & (colors[0] | colors[1] | colors[2]):
        alpha = 0
    return tuple(mask & (1 << layout.bits) - 1 for mask in (*colors, alpha))


def _field(pixels: Array, mask: int) -> tuple[Array, int]:
    """At most the top 16 bits under the mask, and the largest value that they can have."""
    if not mask:
        return np.zeros(pixels.shape[:2], np.uint8), 255
    shift = max((mask & -mask).bit_length() - 1, mask.bit_length() - 16)
    maximum = mask >> shift
    if maximum & (maximum + 1):
        raise refusals.corrupt("one of its BMP bit fields has a gap")
    if maximum == 255 and shift % 8 == 0:
        return pixels[..., shift // 8], 255
    words = np.zeros(pixels.shape[:2], np.uint32)
    for byte in range(pixels.shape[2]):
        words |= pixels[..., byte].astype(np.uint32) << 8 * byte
    return (words >> shift & maximum).astype(np.uint16), maximum
