"""JPEG: baseline, progressive, 12-bit, lossless and CMYK. Of an MPO file, the first picture."""

import random
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import imagecodecs
import numpy as np

from iqaserve.images import color_tags, refusals
from iqaserve.images.formats import exif
from iqaserve.images.formats.stored import Samples, Stored, bounded, require, unpack
from iqaserve.images.options import Limits
from iqaserve.kernels.arrays import Array

_SEQUENTIAL, _PROGRESSIVE, _LOSSLESS, _ARITHMETIC = {0xC0, 0xC1}, 0xC2, 0xC3, {0xC9, 0xCA}
_OTHER_FRAMES = {0xC5, 0xC6, 0xC7, 0xCB, 0xCD, 0xCE, 0xCF, 0xF7}
_FRAMES = {*_SEQUENTIAL, _PROGRESSIVE, _LOSSLESS, *_ARITHMETIC}
_END, _SCAN, _APP1, _APP2 = 0xD9, 0xDA, 0xE1, 0xE2
# Stuffed bytes, padding and markers without a length are passed over.
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
# Noise, after each restart marker that a decoder might be waiting for.
_NOISE = random.Random(0).randbytes(256).replace(b"\xff", b"")
_FILLER = _NOISE + b"".join(bytes([0xFF, restart]) + _NOISE for restart in range(0xD0, 0xD8))


@dataclass(frozen=True)
class _Frame:
    kind: int
    bits: int
    height: int
    width: int
    channels: int
    first_channel: int


def read(data: bytes, limits: Limits) -> Stored:
    frame, orientation, profile = None, None, {}
    for marker, body, start in _segments(data):
        if marker in _OTHER_FRAMES:
            raise refusals.unsupported("Hierarchical JPEG or JPEG-LS")
        if marker in _FRAMES:
            frame = _Frame(marker, *struct.unpack_from(">BHHBB", body))
            limits.check_pixels(frame.width, frame.height)
        elif marker == _APP1 and body.startswith(b"Exif\0"):
            orientation = orientation or exif.orientation(body[6:])
        elif marker == _APP2 and body.startswith(b"ICC_PROFILE\0"):
            profile[body[12:13]] = body[14:]
        elif marker == _SCAN:
            if data.rfind(b"\xff\xd9", start) < 0:
                raise refusals.truncated()
            break
    else:
        raise refusals.truncated()
    if frame is None:
        raise refusals.corrupt("it has no JPEG frame header")
    if frame.kind not in _ARITHMETIC:
        # Each block of 64 pixels takes a bit at least.
        require(data, frame.width * frame.height // 512)
    color = color_tags.from_profile(b"".join(profile[number] for number in sorted(profile)))
    return Stored(frame.width, frame.height, lambda: _decode(data, frame), color, orientation or 1)


def _segments(data: bytes) -> Iterator[tuple[int, bytes, int]]:
    """Each marker, with its segment's content and the place of its first byte."""
    position = 2
    for _ in bounded():
        found = _MARKER.search(data, position)
        if found is None:
            raise refusals.truncated()
        if found[0][1] == _END:
            yield _END, b"", found.start()
            return
        position = found.end() + unpack(">H", data, found.end())[0]
        require(data, position)
        yield found[0][1], data[found.end() + 2 : position], found.start()


def _decode(data: bytes, frame: _Frame) -> Samples:
    segments = list(_segments(data))
    scans = [body for marker, body, _ in segments if marker == _SCAN]
    if not _scans_are_complete(scans, frame):
        raise refusals.truncated()
    values = _pixels(data, frame)
    if _may_have_run_out(values, frame, len(scans)):
        # libjpeg makes up what is missing without a word. Noise after the last scan changes
        # the picture only if the decoder still wanted data there.
        padded = data[: segments[-1][2]].rstrip(b"\xff") + _FILLER + b"\xff\xd9"
        if not np.array_equal(values, _pixels(padded, frame)):
            raise refusals.truncated()
    maximum = (1 << frame.bits) - 1
    if frame.channels == 4:
        # Adobe stores ink inverted, and every browser expects that.
        return Samples(maximum - values, maximum, cmyk=True)
    return Samples(values, maximum)


def _pixels(data: bytes, frame: _Frame) -> Array:
    return imagecodecs.jpeg8_decode(data, outcolorspace="CMYK" if frame.channels == 4 else None)


def _scans_are_complete(scans: list[bytes], frame: _Frame) -> bool:
    """Whether every channel has a scan or, if progressive, the first has all its bits."""
    channels = [scan[1:-3:2] for scan in scans]
    if frame.kind != _PROGRESSIVE:
        return sum(map(len, channels)) >= frame.channels
    finished: set[int] = set()
    for scan, members in zip(scans, channels, strict=True):
        first, last, precision = scan[-3:]
        if frame.first_channel in members and precision & 0x0F == 0:
            finished.update(range(first, last + 1))
    return len(finished) >= 64


def _may_have_run_out(values: Array, frame: _Frame, scans: int) -> bool:
    if frame.kind in _ARITHMETIC:
        # Here an encoder may leave out trailing zeros on purpose.
        return False
    if frame.kind in _SEQUENTIAL and scans == 1 and frame.channels != 4:
        # A single scan that runs out leaves mid-grey blocks, which spares most files the test.
        return bool(np.all(values[-1, -1] == 1 << (frame.bits - 1)))
    return True
