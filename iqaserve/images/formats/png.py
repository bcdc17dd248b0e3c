"""PNG. The colour chunks rank cICP, iCCP, sRGB, then gAMA with cHRM."""

import struct
import zlib
from collections.abc import Iterator

import imagecodecs

from iqaserve.images import color_tags, refusals
from iqaserve.images.color_tags import ColorTags
from iqaserve.images.formats import exif
from iqaserve.images.formats.stored import Samples, Stored, bounded, require, unpack
from iqaserve.images.options import Limits

_PIXEL_CHUNKS = {b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND"}
_TAG_CHUNKS = {b"cICP", b"iCCP", b"sRGB", b"gAMA", b"cHRM", b"eXIf", b"acTL"}
_LARGEST_PROFILE = 8 << 20


def read(data: bytes, limits: Limits) -> Stored:
    first, width, height = unpack(">4sII", data, 12)
    if first == b"CgBI":
        raise refusals.unsupported("Apple's CgBI variant of PNG")
    if first != b"IHDR":
        raise refusals.corrupt("it does not start with a PNG header chunk")
    limits.check_pixels(width, height)

    # The decoder gets the pixel chunks alone, so that damaged metadata cannot stop it.
    parts = [memoryview(data)[:8]]
    tags: dict[bytes, bytes] = {}
    for name, chunk in _chunks(data):
        if name in _PIXEL_CHUNKS:
            parts.append(chunk)
        elif name in _TAG_CHUNKS:
            tags.setdefault(name, bytes(chunk[8:-4]))
        elif name == b"fdAT" and b"acTL" in tags:
            raise refusals.animated()

    def decode() -> Samples:
        values = imagecodecs.png_decode(b"".join(parts))
        return Samples(values, (1 << 8 * values.itemsize) - 1)

    return Stored(width, height, decode, _color(tags), exif.orientation(tags.get(b"eXIf", b"")))


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Each chunk's name, and the whole chunk with its length and checksum."""
    start, view = 8, memoryview(data)
    for _ in bounded():
        length, name = unpack(">I4s", data, start)
        if not name.isalpha():
            raise refusals.corrupt("its PNG chunks do not follow one another")
        end = start + length + 12
        require(data, end)
        yield name, view[start:end]
        if name == b"IEND":
            return
        start = end


def _color(tags: dict[bytes, bytes]) -> ColorTags:
    if len(cicp := tags.get(b"cICP", b"")) == 4:
        described = color_tags.from_code_points(cicp[0], cicp[1])
        return described if cicp[3] else color_tags.ignored("The cICP tag is for narrow range")
    if b"iCCP" in tags:
        return _profile(tags[b"iCCP"])
    gamma = int.from_bytes(tags.get(b"gAMA", b"")[:4]) / 100_000
    if b"sRGB" in tags or not gamma:
        return color_tags.SRGB
    if not 0.1 <= gamma <= 10:
        return color_tags.ignored(f"The gAMA value {gamma:g} makes no sense")
    gamut = color_tags.SRGB_GAMUT
    if len(chromaticities := tags.get(b"cHRM", b"")) == 32:
        given = tuple(value / 100_000 for value in struct.unpack(">8I", chromaticities))
        if max(abs(a - b) for a, b in zip(given, gamut, strict=True)) > 0.001:
            gamut = given
    # Writers give 1/2.2, more or less rounded, when they mean sRGB.
    if gamut == color_tags.SRGB_GAMUT and abs(gamma * 2.2 - 1) < 0.02:
        return color_tags.SRGB
    return ColorTags(gamut=gamut, curve=1 / gamma)


def _profile(chunk: bytes) -> ColorTags:
    compressed = chunk.partition(b"\0")[2][1:]
    try:
        profile = zlib.decompressobj().decompress(compressed, _LARGEST_PROFILE)
    except zlib.error:
        return color_tags.BROKEN_PROFILE
    return color_tags.from_profile(profile) if profile else color_tags.BROKEN_PROFILE
