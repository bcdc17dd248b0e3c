"""Uncommon but sound files are read correctly or refused by name, and never called damaged."""

import struct
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from iqaserve.images.decode import decode
from tests.images import bitmaps, files
from tests.images.bitmaps import PALETTE, bmp
from tests.images.files import GREY, RGB, deep, distance, refusal, tiff
from tests.pictures import saved


@pytest.mark.parametrize(
    ("bits", "masks", "options"),
    [
        (16, (0x7C00, 0x3E0, 0x1F), {"compression": 0, "header": 40}),
        (16, (0xF800, 0x7E0, 0x1F), {"header": 40}),
        (16, (0xF00, 0xF0, 0xF), {"header": 52}),
        (16, (0xF00, 0xF0, 0xF, 0xF000), {"header": 56}),
        (16, (0x7C00, 0x3E0, 0x1F, 0x8000), {"header": 124}),
        (16, (0x30, 0xE, 0x1), {}),
        (32, (0xFF00, 0xFF0000, 0xFF000000, 0xFF), {}),
        (32, (0xFF0, 0xFF000, 0xFF00000), {}),
        (32, (0xFF0000, 0xFF00, 0xFF, 0xFF000000), {"compression": 6, "header": 40}),
        (32, (0x3FF00000, 0xFFC00, 0x3FF, 0xC0000000), {}),
        (32, (0xFFE00000, 0x1FFC00, 0x3FF), {}),
        (32, (0xFE000000, 0x1FFFF80, 0x7F), {}),
    ],
)
def test_bmp_bit_fields_are_scaled_by_their_own_width(bits, masks, options):
    data, levels = bitmaps.with_fields(bits, masks, **options)
    image = decode(data)
    values = image.pixels if image.alpha is None else np.dstack([image.pixels, image.alpha])
    assert distance(values, levels).max() < 0.6


@pytest.mark.parametrize("header", [12, 16, 40, 64, 124])
@pytest.mark.parametrize("bits", [1, 2, 4, 8])
def test_bmp_palettes_of_every_depth_and_header(bits, header):
    indices = GREY % min(16, 1 << bits)
    assert np.array_equal(decode(bitmaps.indexed(indices, bits, header)).pixels, PALETTE[indices])


def test_a_bmp_may_start_with_its_top_row():
    assert np.array_equal(decode(bmp(bitmaps.padded(RGB[..., ::-1]), 75, -53, 24)).pixels, RGB)


@pytest.mark.parametrize("bits", [4, 8])
def test_bmp_runs_leave_what_they_skip_black(bits):
    data, drawn = bitmaps.run_length(bits), bitmaps.RUN_INDICES >= 0
    image = decode(data)
    assert image.alpha is None and not image.pixels[~drawn].any()
    assert np.array_equal(image.pixels[drawn], PALETTE[bitmaps.RUN_INDICES[drawn]])
    assert refusal(decode, data[:-4]).code == "truncated_image"


@pytest.mark.parametrize("interlace", [False, True])
def test_a_gif_is_read_interlaced_or_not(interlace):
    image = Image.fromarray(RGB).quantize(200)
    assert np.array_equal(
        decode(saved(image, "GIF", interlace=interlace)).pixels, image.convert("RGB")
    )


def jpeg_with(offset, field):
    data = saved(RGB, "JPEG")
    start = data.index(b"\xff\xc0") + offset
    return data[:start] + field + data[start + len(field) :]


def tiff_compressed_as(code):
    entry = struct.Struct("<HHIH")
    return tiff(GREY).replace(entry.pack(259, 3, 1, 1), entry.pack(259, 3, 1, code))


YUV = GREY[:52, :74].tobytes() + bytes([120]) * 962 + bytes([135]) * 962
REFUSED = {
    "lab": (lambda: saved(Image.new("LAB", (9, 9)), "TIFF"), "Lab"),
    "icc lab": (lambda: tiff(deep(RGB, 65535), photometric="icclab"), "Lab"),
    "signed 8": (lambda: tiff(RGB.view(np.int8)), "signed"),
    "signed 16, as ImageMagick writes it": (
        lambda: tiff(deep(RGB, 65535).view(np.int16)),
        "signed",
    ),
    "signed 16, dark": (lambda: tiff(deep(RGB, 30000).view(np.int16)), "signed"),
    "signed 32": (lambda: tiff((RGB * np.uint32(0x01010101)).view(np.int32)), "signed"),
    "64 bits": (lambda: tiff(RGB.astype(np.uint64) << 48), "64-bit"),
    "thunderscan": (lambda: tiff_compressed_as(32809), "compression"),
    "bmp 64": (lambda: bmp(bytes(8), 1, 1, 64), "64 bits"),
    "bmp around png": (lambda: bmp(files.png(RGB), 75, 53, 0, compression=5), "compression"),
    "jpeg dnl": (lambda: jpeg_with(5, bytes(2)), "DNL"),
    "jpeg 3:2": (lambda: jpeg_with(11, b"\x31\0\2\x21"), "subsampling"),
    "tga": (lambda: saved(RGB, "TGA"), "TGA"),
    "pcx": (lambda: saved(RGB, "PCX"), "PCX"),
    "y4m": (lambda: (Path(__file__).parents[1] / "data/cases/frame.y4m").read_bytes(), "Y4M"),
    "mp4": (lambda: b"\0\0\0\x18ftypisom\0\0\2\0isomavc1", "ffmpeg -i"),
    "h264": (lambda: b"\0\0\0\1\x67\x64\0\x1f", "ffmpeg -i"),
    "yuv": (lambda: YUV, "ffmpeg -f rawvideo"),
    "yuv 10": (lambda: deep(np.frombuffer(YUV, np.uint8), 1023).tobytes(), "ffmpeg -f rawvideo"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_sound_file_that_is_not_read_is_refused_by_name(name):
    make, words = REFUSED[name]
    error = refusal(decode, make())
    assert error.code == "unsupported_format"
    assert words in error.detail


@pytest.mark.parametrize(
    "data",
    [
        bytes(5000),
        bytes(range(256)) * 20,
        np.random.default_rng(0).bytes(5000),
        "".join(f"{n},{n / 7}\n" for n in range(500)).encode(),
        ("это не изображение, это текст\n" * 99).encode(),
    ],
    ids=["zeros", "counting", "noise", "numbers", "text"],
)
def test_other_data_is_not_taken_for_raw_video(data):
    assert refusal(decode, data).code == "not_an_image"
