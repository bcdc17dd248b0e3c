"""A surprising score comes with a warning that names its cause, and an ordinary one with none."""

import struct
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageFilter

from iqaserve.images.decode import decode
from iqaserve.images.options import Limits, Viewing
from iqaserve.metrics.catalogue import select
from iqaserve.scoring.comparison import Scorer
from tests.images import files
from tests.images.files import exif, png, refusal
from tests.images.profiles import ADOBE, P3, rgb_profile
from tests.pictures import sample, saved

CASES = Path(__file__).parents[1] / "data/cases"
PHOTO = sample("astronaut_512x512", (200, 180))
IN_P3 = saved(PHOTO, "PNG", icc_profile=rgb_profile(P3))
DISC = np.hypot(*np.ogrid[-90:90, -100:100]) < 70
CUT_OUT = np.dstack([PHOTO, DISC * np.uint8(255)])


def compare(reference, candidate, metric="psnr", **viewing):
    pair = [image if isinstance(image, bytes) else png(image) for image in (reference, candidate)]
    scorer = Scorer(0, Limits())
    return scorer.reference(pair[0], Viewing(**viewing)).compare(pair[1], select([metric]), ())


def only_warning(*pair, **viewing):
    (warning,) = compare(*pair, **viewing).warnings
    return warning


def jpeg(values, quality=85, **options):
    return saved(values, "JPEG", quality=quality, **options)


def levels(values):
    return np.rint(values).clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize(
    ("reference", "candidate", "viewing", "identical", "words"),
    [
        ("gamma22.png", "gamma22.jxl", {}, True, None),
        ("turned3.jpg", "turned3.webp", {}, False, "EXIF"),
        ("odd.png", "even.png", {"resize": "reference"}, False, "resize=crop"),
        ("odd.png", "even.png", {"resize": "crop"}, True, None),
        ("frame709.png", "frame.webp", {}, False, "color=ignore"),
        ("frame709.png", "frame.webp", {"color": "ignore"}, True, None),
        ("cutout.png", "cutout_on_white.jpg", {}, False, "background=ffffff"),
        ("cutout.png", "cutout_on_white.jpg", {"background": "white"}, False, None),
        ("photo.jpg", "no_end_marker.jpg", {}, True, "end marker"),
        ("plain.png", "no_iend.png", {}, True, "IEND"),
        ("plain.png", "bad_checksum_gamma.png", {}, True, "checksum"),
        ("four_bits.png", "four_bits.bmp", {}, True, None),
    ],
)
def test_sample_pairs(reference, candidate, viewing, identical, words):
    result = compare((CASES / reference).read_bytes(), (CASES / candidate).read_bytes(), **viewing)
    assert (result.scores["psnr"].score == 100) == identical
    assert [words in warning for warning in result.warnings] == [True] * bool(words)


ORDINARY_DAMAGE = {
    "jpeg 5": lambda: jpeg(PHOTO, 5),
    "webp 10": lambda: saved(PHOTO, "WEBP", quality=10),
    "blur": lambda: saved(Image.fromarray(PHOTO).filter(ImageFilter.GaussianBlur(4)), "PNG"),
    "noise": lambda: levels(PHOTO + np.random.default_rng(0).normal(0, 30, PHOTO.shape)),
    "darker": lambda: levels(PHOTO * 0.86),
    "brighter": lambda: levels(PHOTO + 16.0),
    "flatter": lambda: levels(128 + (PHOTO - 128.0) * 0.75),
    "steeper": lambda: levels(128 + (PHOTO - 128.0) * 1.4),
    "black": lambda: PHOTO * 0,
    "unrelated": lambda: PHOTO[::-1].copy(),
}


@pytest.mark.parametrize("name", ORDINARY_DAMAGE)
def test_ordinary_damage_has_no_warning(name):
    assert compare(PHOTO, ORDINARY_DAMAGE[name]()).warnings == []


def test_a_brighter_gradient_is_not_taken_for_a_shift():
    ramp = np.tile(np.arange(0, 240, 3, dtype=np.uint8), (60, 1))
    assert compare(ramp, ramp + 6).warnings == []


@pytest.mark.parametrize("shape", [(1, 1), (2, 40), (14, 14)])
def test_tiny_pairs_are_examined_without_error(shape):
    first, second = np.random.default_rng(1).integers(0, 256, (2, *shape, 3), np.uint8)
    assert compare(first, second).warnings == []


@pytest.mark.parametrize("encode", [png, jpeg])
@pytest.mark.parametrize(
    ("right", "down", "words"),
    [(1, 0, "1 pixel right,"), (0, -2, "2 pixels up,"), (-1, 2, "1 pixel left and 2 pixels down")],
)
def test_a_shift_is_named_with_its_direction(encode, right, down, words):
    assert words in only_warning(PHOTO, encode(np.roll(PHOTO, (down, right), (0, 1))))


@pytest.mark.parametrize("encode", [png, jpeg])
def test_video_levels_are_named_in_both_directions(encode):
    limited = levels(16 + PHOTO * (219 / 255))
    assert "to have limited-range" in only_warning(PHOTO, encode(limited))
    assert "stretched" in only_warning(limited, encode(PHOTO))


def test_warnings_do_not_depend_on_the_metrics():
    moved = np.roll(PHOTO, 1, 1)
    assert compare(PHOTO, moved, "gscd").warnings == compare(PHOTO, moved).warnings != []


@pytest.mark.parametrize("color", ["ffffff", "000000", "2060c0"])
def test_one_sided_transparency_names_the_background_that_helps(color):
    flat = np.where(DISC[..., None], PHOTO, np.frombuffer(bytes.fromhex(color), np.uint8))
    assert f"background={color}" in only_warning(CUT_OUT, flat)
    assert "Only the distorted image is transparent" in only_warning(flat, CUT_OUT)
    assert compare(CUT_OUT, flat, background=color).warnings == []


def test_transparency_on_both_sides_or_next_to_none_has_no_warning():
    assert compare(CUT_OUT, saved(CUT_OUT, "WEBP")).warnings == []
    assert compare(PHOTO, np.dstack([PHOTO, DISC + np.uint8(254)])).warnings == []


def test_a_dropped_or_added_profile_is_named():
    tags = {"icc_profile": rgb_profile(ADOBE, 2.2), "exif": exif(6)}
    turned = saved(np.rot90(PHOTO), "PNG", **tags)
    half = np.array(Image.fromarray(PHOTO).resize((100, 90), Image.Resampling.LANCZOS))
    assert "Only the reference has a colour" in only_warning(IN_P3, jpeg(PHOTO, 95, subsampling=0))
    assert "Only the distorted image has a colour" in only_warning(PHOTO, turned)
    assert "color=ignore" in only_warning(turned, half, resize="reference")
    assert "color=ignore" in only_warning(turned, PHOTO[:170, :190].copy(), resize="crop")


def test_a_profile_that_does_not_drive_the_score_has_no_warning():
    assert compare(IN_P3, jpeg(PHOTO, 50, icc_profile=rgb_profile(P3))).warnings == []
    # These two have lost the colours outside sRGB, which is another warning.
    for candidate in jpeg(decode(IN_P3).pixels, 50), jpeg(PHOTO, 3):
        assert "colours outside sRGB" in only_warning(IN_P3, candidate)


@pytest.mark.parametrize("resize", ["reference", "distorted"])
def test_cropping_is_recommended_for_a_trimmed_image_but_not_a_scaled_one(resize):
    trimmed, scaled = PHOTO[:176, :192].copy(), np.array(Image.fromarray(PHOTO).resize((199, 179)))
    assert "Use resize=crop" in only_warning(PHOTO, jpeg(trimmed), resize=resize)
    assert compare(PHOTO, jpeg(scaled), resize=resize).warnings == []


def test_a_size_mismatch_recommends_cropping_only_for_a_few_pixels():
    assert "resize=crop" in refusal(compare, PHOTO, PHOTO[:179].copy()).detail
    assert "crop" not in refusal(compare, PHOTO, PHOTO[:90].copy()).detail
    assert "only their common" in only_warning(PHOTO, PHOTO[:90].copy(), resize="crop")


def test_rotation_in_exif_is_pointed_out_for_webp_alone():
    turned = np.rot90(PHOTO)
    assert "Chromium" in only_warning(PHOTO, saved(turned, "WEBP", exif=exif(6)))
    assert compare(PHOTO, saved(PHOTO, "WEBP", exif=exif(1))).warnings == []
    assert compare(PHOTO, jpeg(turned, exif=exif(6))).warnings == []


XMP = b'<x:xmpmeta xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"/>'


def with_app2(data, body):
    return data[:2] + b"\xff\xe2" + struct.pack(">H", len(body) + 2) + body + data[2:]


def avif_with_tone_mapped_item():
    data = saved(PHOTO, "AVIF", speed=10, exif=exif(1), xmp=b"<x/>")
    return data.replace(b"\0\0mime", b"\0\0tmap")


WITH_GAIN_MAP = {
    "ultra hdr": lambda: jpeg(PHOTO, xmp=XMP) + jpeg(files.GREY, xmp=XMP),
    "iso": lambda: with_app2(jpeg(PHOTO), b"urn:iso:std:iso:ts:21496:-1\0") + jpeg(files.GREY),
    "apple": lambda: jpeg(PHOTO) + jpeg(files.GREY, xmp=b"urn:com:apple:photo:2020:aux:hdrgainmap"),
    "avif": avif_with_tone_mapped_item,
    "jxl": lambda: files.jxl(PHOTO, usecontainer=True) + b"\0\0\0\x0cjhgm\0\0\0\0",
}


@pytest.mark.parametrize("name", WITH_GAIN_MAP)
def test_a_dropped_gain_map_is_named(name):
    data = WITH_GAIN_MAP[name]()
    assert decode(data).gain_map
    assert "gain map" in only_warning(data, PHOTO)
    assert "gain map" in only_warning(data, jpeg(PHOTO, xmp=XMP))
    assert compare(data, data).warnings == compare(PHOTO, data).warnings == []


def test_a_second_picture_alone_is_not_a_gain_map():
    assert not decode(jpeg(PHOTO) + jpeg(files.GREY)).gain_map
