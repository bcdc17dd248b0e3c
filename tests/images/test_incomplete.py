"""A file that contains every pixel is scored, and one that lacks any is refused."""

import struct

import numpy as np
import pytest

from iqaserve.images.decode import decode
from iqaserve.images.header import read_header
from iqaserve.images.options import Limits
from tests.images import files
from tests.images.files import GREY, RGB, RGBA, chunk, deep, png, refusal
from tests.pictures import saved

JPEGS = pytest.mark.parametrize(
    "options",
    [{}, {"progressive": True}, {"restart_marker_blocks": 1}, {"mode": "CMYK"}, {"mode": "L"}],
    ids=str,
)
TRAILERS = {
    "nothing": b"",
    "half the marker": b"\xff",
    "zeros": bytes(500),
    "camera data": b"\0\0\x01\x0aImage_UTC_Data1500000000000SEFHk\0\0\0\xff\x12\xff\xe1SEFT",
    "noise": np.random.default_rng(0).bytes(5000),
    "another jpeg": saved(GREY, "JPEG", progressive=True),
}


def assert_same_with_a_warning(data, whole, words):
    image, expected = decode(data), decode(whole)
    assert np.array_equal(image.pixels, expected.pixels)
    assert np.array_equal(image.alpha, expected.alpha)
    assert words in image.warnings[0]


@JPEGS
@pytest.mark.parametrize("trailer", TRAILERS)
def test_a_jpeg_needs_no_end_marker(options, trailer):
    whole = saved(RGB, "JPEG", **options)
    assert_same_with_a_warning(whole[:-2] + TRAILERS[trailer], whole, "end marker")


@JPEGS
@pytest.mark.parametrize("trailer", ["nothing", "zeros", "another jpeg"])
def test_a_jpeg_that_lacks_pixels_is_refused_whatever_follows(options, trailer):
    data = saved(RGB, "JPEG", **options)
    for length in range(data.index(b"\xff\xda") + 20, len(data) - 12, 23):
        assert refusal(decode, data[:length] + TRAILERS[trailer]).code == "truncated_image", length


def test_a_progressive_jpeg_cut_between_scans_is_refused():
    data = saved(RGB, "JPEG", progressive=True)
    error = refusal(read_header, data[: data.rindex(b"\xff\xc4")], Limits())
    assert error.code == "truncated_image"


PNGS = {
    "rgb": png(RGB),
    "16 bits with alpha": png(deep(RGBA, 65535)),
    "interlaced": files.interlaced_png(RGB),
    "narrow and interlaced": files.interlaced_png(RGB[:, :3]),
    "one bit": saved(GREY > 127, "PNG"),
    "palette": saved(RGB, "PNG", "P", transparency=0),
}


@pytest.mark.parametrize("name", PNGS)
def test_a_png_may_end_anywhere_after_its_last_pixel(name):
    whole = PNGS[name]
    for missing in (5, 12, 14, 16, 20):
        assert_same_with_a_warning(whole[:-missing], whole, "IEND")
    for trailer in (bytes(40), chunk(b"tEXt", b"Comment\0cut off")[:-9], b"<html>" * 9):
        assert_same_with_a_warning(whole[:-12] + trailer, whole, "IEND")
    for cut in (whole[:-30], whole[:-30] + bytes(30)):
        assert refusal(read_header, cut, Limits()).code == "truncated_image"


def with_wrong_checksum(data):
    return data[:-1] + bytes([data[-1] ^ 1])


LINEAR = chunk(b"gAMA", struct.pack(">I", 100_000))
ODD_CHUNKS = {
    "digit in the name": chunk(b"ab1d", b"data"),
    "binary name": chunk(b"\0\xff \x01"),
    "reserved bit": chunk(b"abcd", b"data"),
    "short gAMA": chunk(b"gAMA", b"\1\0\0"),
    "length too small": b"\0\0\0\2" + chunk(b"tEXt", b"a\0" + bytes(9))[4:],
    "length too large": b"\0\0\1\0" + chunk(b"tEXt", b"a\0b")[4:],
    "length past the end": b"\x7f\0\0\0" + chunk(b"tEXt", b"a\0b")[4:],
    "bad gAMA": with_wrong_checksum(LINEAR),
    "bad cICP": with_wrong_checksum(chunk(b"cICP", bytes([9, 16, 0, 1]))),
    "bad tRNS": with_wrong_checksum(chunk(b"tRNS", RGB[0, 0].astype(">u2").tobytes())),
    "bad eXIf": with_wrong_checksum(chunk(b"eXIf", files.exif(6)[6:])),
}


@pytest.mark.parametrize("name", ODD_CHUNKS)
@pytest.mark.parametrize("place", [33, -12])
def test_an_odd_png_chunk_is_ignored(name, place):
    whole = png(RGB)
    assert_same_with_a_warning(whole[:place] + ODD_CHUNKS[name] + whole[place:], whole, "ignored")


def test_misplaced_png_chunks_are_ignored():
    whole = files.interlaced_png(RGB)
    first, second = (chunk(b"IDAT", part) for part in (whole[41:99], whole[99:-16]))
    split = whole[:33] + first + chunk(b"tEXt", b"a\0b") + second + whole[-12:]
    assert_same_with_a_warning(split, whole, "between")
    assert_same_with_a_warning(whole[:-12] + LINEAR + whole[-12:], whole, "after the pixels")


def test_an_animated_png_cut_after_its_first_frame_is_not_a_still():
    data = png(RGB, acTL=struct.pack(">II", 2, 0))[:-12]
    assert refusal(decode, data).code == "animated_image"


@pytest.mark.parametrize("missing", [1, 2])
def test_a_gif_needs_no_trailer(missing):
    whole = saved(RGB, "GIF")
    assert_same_with_a_warning(whole[:-missing], whole, "trailer")


@pytest.mark.parametrize("values", [RGB, RGBA])
@pytest.mark.parametrize("lossless", [False, True])
def test_a_webp_may_end_inside_its_metadata(values, lossless):
    whole = saved(values, "WEBP", lossless=lossless, xmp=b"<x/>" * 20)
    assert_same_with_a_warning(whole[:-30], whole, "every pixel")
