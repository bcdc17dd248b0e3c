"""JPEG 2000, as a JP2 file or a bare codestream."""

import io
import struct

import imagecodecs
import numpy as np

from iqaserve.images import color_tags, refusals
from iqaserve.images.formats.boxes import boxes
from iqaserve.images.formats.stored import Samples, Stored, bounded, unpack
from iqaserve.images.options import Limits
from iqaserve.kernels import parallel

_START, _TILE, _END = b"\xff\x4f", 0xFF90, 0xFFD9
_ENUMERATED_CMYK = b"\0\0\0\x0c"
_PREMULTIPLIED = 2


def read(data: bytes, limits: Limits) -> Stored:
    stream, header = _parts(data)
    right, bottom, left, top, channels = unpack(">4I16xH", stream, 8)
    width, height = right - left, bottom - top
    limits.check_pixels(width, height)
    if not 1 <= channels <= 5:
        raise refusals.unsupported(f"JPEG 2000 with {channels} channels")
    components = unpack("3s" * channels, stream, 42)
    _check_tiles(stream)

    colr = bytes(header.get(b"colr", b""))
    profile = colr[3:] if colr[:1] in (b"\2", b"\3") else b""
    cmyk = profile[16:20] == b"CMYK" if profile else colr[3:] == _ENUMERATED_CMYK
    depth = header[b"pclr"][3] if b"pclr" in header else components[0][0]
    bits, signed = (depth & 0x7F) + 1, depth >> 7
    roles = [role for _, role, _ in struct.iter_unpack(">HHH", header.get(b"cdef", b"")[2:])]

    def decode() -> Samples:
        if len(set(components)) > 1:
            return _decode_uneven(data)
        # The codec would apply a profile itself, by other rules. It is told "sRGB" instead.
        untagged = data.replace(colr[:7], b"\1\0\0\0\0\0\x10", 1) if profile else data
        values = imagecodecs.jpeg2k_decode(untagged, planar=False, numthreads=parallel.threads())
        if signed:
            values = (values.astype(np.int32) + (1 << bits - 1)).astype(f"u{values.itemsize}")
        return Samples(values, (1 << bits) - 1, cmyk, _PREMULTIPLIED in roles)

    return Stored(width, height, decode, color_tags.from_profile(profile))


def _parts(data: bytes) -> tuple[bytes, dict[bytes, memoryview]]:
    """The codestream, and the boxes that describe it."""
    if data.startswith(_START):
        return data, {}
    header: dict[bytes, memoryview] = {}
    for name, body in boxes(data):
        if name == b"jp2h":
            header = dict(reversed(list(boxes(body))))
        elif name == b"jp2c":
            return bytes(body), header
    raise refusals.truncated()


def _check_tiles(stream: bytes) -> None:
    """Follow the segments and tiles to the end marker."""
    start = 2
    for _ in bounded():
        (marker,) = unpack(">H", stream, start)
        if marker == _END:
            return
        if marker >> 8 != 0xFF:
            raise refusals.corrupt("its JPEG 2000 tiles do not follow one another")
        if marker != _TILE:
            start += 2 + unpack(">H", stream, start + 2)[0]
        elif length := unpack(">I", stream, start + 6)[0]:
            start += length
        else:  # The last tile need not give its length.
            start = stream.rfind(b"\xff\xd9", start) % (len(stream) + 1)


def _decode_uneven(data: bytes) -> Samples:
    """Channels that differ in depth or sampling, which only Pillow brings together."""
    from PIL.Jpeg2KImagePlugin import Jpeg2KImageFile

    return Samples(np.array(Jpeg2KImageFile(io.BytesIO(data)).convert("RGBA")))
