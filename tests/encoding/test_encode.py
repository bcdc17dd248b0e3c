import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import iqaserve
from iqaserve import encode
from iqaserve.encoding.encoders import FORMATS
from iqaserve.images.compose import with_alpha
from iqaserve.images.decode import decode
from iqaserve.metrics.catalogue import CATALOGUE
from tests.encoding.sources import DISPLAY_P3, PHOTO, SOURCES, screenshot
from tests.images.files import ALPHA, RGB, RGBA
from tests.pictures import opened, saved

ALL = list(FORMATS)
TARGET = "ssimulacra2:70"


def rescored(source, file, metric, **options):
    return iqaserve.score(source, file.data, metric, maps="none", **options).metrics[metric].score


@pytest.mark.parametrize("kind", SOURCES)
def test_the_files_score_what_was_reported(kind):
    found = encode(SOURCES[kind], TARGET, formats=ALL, effort=2)
    assert [file.format for file in found.encodes] == ALL
    for file in found.encodes:
        assert decode(file.data).header.format == file.format
        assert (len(file.data), rescored(SOURCES[kind], file, "ssimulacra2")) == (
            file.bytes,
            file.score,
        )
        assert file.met == (file.score >= 70) == ((kind, file.format) != ("transparent", "jpeg"))
    assert found.best.bytes == min(file.bytes for file in found.encodes if file.met)


@settings(max_examples=12)
@given(
    st.sampled_from(["mad", "psnr", "gmsd", "butteraugli", "ssim"]), st.integers(0, 9), st.data()
)
def test_any_metric_can_be_the_target_in_either_direction(name, mark, data):
    metric, format = CATALOGUE[name], data.draw(st.sampled_from(["avif", "webp", "jxl"]))
    (file,) = encode(PHOTO, {name: metric.landmarks[mark]}, formats=format, effort=1).encodes
    assert file.met and metric.is_at_least(rescored(PHOTO, file, name), metric.landmarks[mark])


def test_the_default_is_a_good_quality_in_three_formats():
    found = encode(PHOTO)
    assert [(file.format, file.grade) for file in found.encodes] == [
        (name, "good") for name in ("avif", "webp", "jpeg")
    ]
    assert 70 <= rescored(PHOTO, found.best, "quality") == found.best.score < 75


def test_a_high_effort_ends_just_above_a_setting_that_fails():
    (file,) = encode(PHOTO, "psnr:33", formats="jpeg", effort=6).encodes
    lower = FORMATS["jpeg"].modes[file.mode](RGB, file.setting - 1, 6)
    assert iqaserve.score(PHOTO, lower, "psnr").metrics["psnr"].score < 33 <= file.score


def test_the_bytes_do_not_depend_on_threads_or_on_the_other_formats():
    together = encode(PHOTO, TARGET, formats=ALL, threads=4).encodes
    assert together == [encode(PHOTO, TARGET, formats=name, threads=1).best for name in ALL]


@pytest.mark.parametrize("pixels", [RGB, RGBA], ids=["opaque", "transparent"])
def test_lossless_modes_meet_what_lossy_ones_cannot(pixels):
    *lossless, jpeg = encode(pixels, "psnr_rgb:100", formats="avif,webp,jxl,jpg", effort=1).encodes
    visible = ALPHA > 0
    for file in lossless:
        assert (file.mode, file.met) == ("lossless", True)
        assert np.array_equal(with_alpha(decode(file.data))[visible], pixels[visible])
    assert not jpeg.met and jpeg.data and "JPEG" in jpeg.note


def test_an_impossible_target_gives_the_best_tries_and_the_reason():
    found = encode(PHOTO, "ssim:1.5", effort=1)
    assert found.best is None
    assert all(not file.met and file.score > 0.99 for file in found.encodes)
    assert "identical image" in found.encodes[0].note and "highest setting" in found.encodes[2].note


def test_a_screenshot_is_stored_losslessly_if_that_is_smallest():
    webp, jpeg = encode(screenshot(), "psnr_rgb:35", formats="webp,jpeg").encodes
    assert (webp.mode, webp.probes) == ("lossless", 2)
    assert (jpeg.mode, jpeg.met) == ("4:4:4", True)


def test_a_reference_that_is_already_smaller_is_pointed_out():
    source = saved(RGB, "WEBP", quality=5)
    found = encode(source, "ssimulacra2:90", effort=1)
    assert found.reference_is_smaller and "already smaller" in str(found)
    assert not encode(PHOTO, TARGET, effort=1).reference_is_smaller
    assert not encode(source, "ssimulacra2:90", effort=1, width=70).reference_is_smaller
    flat = encode(np.zeros((40, 40), np.uint8), TARGET, formats="jpeg")
    assert (flat.reference_is_smaller, flat.warnings) == (False, [])


def test_private_metadata_is_removed():
    tags = Image.Exif()
    tags[0x010F] = "secret camera"
    options = {"exif": tags, "xmp": b"secret xmp", "comment": b"secret", "icc_profile": DISPLAY_P3}
    for file in encode(saved(RGB, "JPEG", **options), TARGET, formats=ALL, effort=1).encodes:
        assert b"secret" not in file.data
        if file.format != "jxl":
            assert not {"exif", "xmp", "icc_profile"} & opened(file.data).info.keys()


def test_colours_under_full_transparency_do_not_reach_the_files():
    other = RGBA.copy()
    other[ALPHA == 0, :3] = 77
    first, second = (encode(each, TARGET, formats=ALL, effort=1) for each in (RGBA, other))
    assert first.encodes == second.encodes


def test_jpeg_needs_a_background_for_a_transparent_image():
    (file,) = encode(RGBA, "psnr:1", formats="jpeg").encodes
    assert not file.met and "transparency" in file.note
    file = encode(RGBA, TARGET, formats="jpeg", background="navy").best
    assert file.score == rescored(RGBA, file, "ssimulacra2", background="navy")


def test_clipped_wide_gamut_colour_is_reported():
    def warnings(pixels):
        source = saved(pixels, "PNG", icc_profile=DISPLAY_P3)
        return " ".join(encode(source, TARGET, formats="jpeg").warnings)

    assert "wide-gamut" in warnings(RGB * np.uint8([0, 1, 0]))
    assert "wide-gamut" not in warnings(RGB // 8 + 100)


@pytest.mark.parametrize("kind", ["rotated", "transparent"])
def test_width_scales_the_upright_image_down_and_never_up(kind):
    source = SOURCES[kind]
    found = encode(source, TARGET, formats="webp", width=40)
    assert (found.width, found.height) == (40, 57 if kind == "rotated" else 28)
    assert found.best.score == rescored(source, found.best, "ssimulacra2", resize="reference")
    found = encode(source, TARGET, formats="webp", width=4000)
    assert found.width == found.reference.width and "not enlarged" in str(found)


def test_a_format_that_cannot_store_the_size_says_so(tmp_path):
    webp, jpeg = encode(np.zeros((1, 16_384), np.uint8), "psnr:30", formats="webp,jpeg").encodes
    assert (webp.bytes, webp.met, webp.probes, jpeg.met) == (None, False, 0, True)
    with pytest.raises(iqaserve.InputError, match="16,383"):
        webp.save(tmp_path / "wide.webp")


@pytest.mark.parametrize("shape", [(1, 1), (3, 4), (4, 2)])
def test_an_image_too_small_for_the_metric_never_counts_as_met(shape):
    found = encode(RGB[: shape[0], : shape[1]], TARGET, formats=ALL, effort=1)
    assert [file.mode for file in found.encodes] == [
        "lossless",
        "lossless",
        "4:4:4",
        "lossless",
        "lossless",
    ]
    for file in found.encodes:
        assert (file.met, file.score) == (False, None) and "at least" in file.note
        assert decode(file.data).pixels.shape[:2] == shape


def test_a_result_survives_pickling_and_can_be_saved(tmp_path):
    found = pickle.loads(pickle.dumps(encode(PHOTO, TARGET, formats="jpeg")))
    found.best.save(path := tmp_path / f"photo.{found.best.extension}")
    assert (path.name, path.stat().st_size) == ("photo.jpg", found.best.bytes)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"target": "70"}, "invalid_threshold"),
        ({"target": "psnr:nan"}, "invalid_threshold"),
        ({"target": {"psnr": 30, "mad": 40}}, "invalid_threshold"),
        ({"formats": "gif"}, "invalid_option"),
        ({"effort": 10}, "invalid_option"),
        ({"effort": "high"}, "invalid_option"),
        ({"width": 0}, "invalid_option"),
        ({"background": "nope"}, "invalid_background"),
        ({"quality": 70}, "unknown_option"),
        ({"max_pixels": 100}, "too_many_pixels"),
        ({"reference": b"text"}, "not_an_image"),
        ({"reference": PHOTO[:900]}, "truncated_image"),
    ],
)
def test_bad_input_has_its_code(options, code):
    with pytest.raises(iqaserve.InputError) as raised:
        encode(**{"reference": PHOTO, "target": TARGET} | options)
    assert raised.value.code == code
