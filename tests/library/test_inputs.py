"""The same picture in any form gives the same score."""

import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image, ImageCms

import iqaserve
from tests.images.files import RGB, RGBA, png
from tests.library.tensors import Tensor, channels_first
from tests.pictures import opened, saved

DAMAGED = RGB // 16 * 16
GREY = RGB[..., 1]


def scores(reference, distorted, **options):
    result = iqaserve.score(reference, distorted, ["psnr_rgb", "gscd"], maps="none", **options)
    return [metric.score for metric in result.metrics.values()]


def loaded(data):
    image = opened(data)
    image.load()
    return image


def read_only(pixels):
    return np.frombuffer(pixels.tobytes(), pixels.dtype).reshape(pixels.shape)


FORMS = {
    "uint8": lambda pixels: pixels,
    "uint16": lambda pixels: pixels.astype(np.uint16) * 257,
    "big-endian": lambda pixels: (pixels.astype(np.uint16) * 257).astype(">u2"),
    "int64": lambda pixels: pixels.astype(np.int64),
    "float16": lambda pixels: (pixels / 255).astype(np.float16),
    "float32": lambda pixels: (pixels / 255).astype(np.float32),
    "float64": lambda pixels: pixels / 255,
    "whole floats": lambda pixels: pixels.astype(float),
    "column-major": np.asfortranarray,
    "reversed": lambda pixels: pixels[::-1].copy()[::-1],
    "read-only": read_only,
    "channel axis": np.atleast_3d,
    "batch of one": lambda pixels: np.atleast_3d(pixels)[None],
    "tensor": lambda pixels: Tensor(pixels),
    "tensor, channels first": lambda pixels: Tensor(channels_first(pixels)),
    "tensor, batch of one": lambda pixels: Tensor(channels_first(pixels)[None] / 255),
    "tensor with gradients": lambda pixels: Tensor(channels_first(pixels) / 255, grad=True),
    "bfloat16 on a GPU": lambda pixels: Tensor(pixels / 255, bfloat16=True, gpu=True),
    "pillow": Image.fromarray,
    "opened": lambda pixels: opened(saved(pixels, "PNG")),
    "file": lambda pixels: io.BytesIO(saved(pixels, "PNG")),
    "bytearray": lambda pixels: bytearray(saved(pixels, "TIFF")),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("pixels", [GREY, RGB, RGBA], ids=["grey", "rgb", "rgba"])
def test_every_form_scores_as_the_file_does(form, pixels):
    expected = scores(saved(pixels, "PNG"), saved(DAMAGED, "PNG"))
    assert scores(form(pixels), DAMAGED) == expected
    assert scores(saved(pixels, "PNG"), form(pixels))[0] == 100


@given(arrays(np.uint8, st.tuples(st.integers(1, 6), st.integers(1, 6), st.sampled_from([3, 4]))))
def test_floats_and_deep_integers_lose_nothing(pixels):
    assert scores(pixels, pixels / 255) == scores(pixels, pixels * np.uint16(257)) == [100, 0]


def test_paths_open_files_and_booleans(tmp_path):
    path, mask = tmp_path / "mask.png", GREY > 128
    Image.fromarray(mask).save(path)
    with path.open("rb") as file:
        file.seek(5)
        for form in (path, str(path), file, mask, Image.fromarray(mask)):
            assert scores(form, mask * np.uint8(255))[0] == 100
        assert file.tell() == 5
        assert iqaserve.score(file, path, "psnr").reference.name == "mask.png"


def turned_jpeg():
    exif = Image.Exif()
    exif[0x0112] = 6
    return saved(RGB, "JPEG", exif=exif, icc_profile=srgb_profile())


def srgb_profile():
    return ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.mark.parametrize(
    "make",
    [
        turned_jpeg,
        lambda: png(RGB, gAMA=(100_000).to_bytes(4)),
        lambda: saved(RGB, "PNG", "P", transparency=0),
        lambda: saved(RGB, "TIFF", "CMYK"),
        lambda: saved(GREY.astype(np.uint16) * 257, "PNG"),
        lambda: saved(RGBA, "WEBP", lossless=True),
    ],
)
def test_a_pillow_image_keeps_what_its_file_says(make):
    data = make()
    assert scores(data, opened(data))[0] == scores(data, loaded(data))[0] == 100


def test_an_edited_pillow_image_is_not_mistaken_for_its_file():
    data = saved(RGB, "PNG")
    image = opened(data)
    image.paste("red", (0, 0, 20, 20))
    assert scores(data, image)[0] < 40


def test_overshoot_is_clipped_with_a_warning_and_the_input_is_untouched():
    noisy = RGB / 255 * 1.2 - 0.1
    before = noisy.copy()
    result = iqaserve.score(np.clip(noisy, 0, 1), noisy, "psnr_rgb")
    assert result.metrics["psnr_rgb"].score == 100
    assert [text.split(":")[0] for text in result.warnings if "clipped" in text] == ["distorted"]
    assert np.array_equal(noisy, before)


@pytest.mark.parametrize("given", [None, 3, "no/such/file.png", io.StringIO("text"), b""])
def test_what_is_not_an_image_is_refused(given):
    with pytest.raises(iqaserve.InputError, match=r"^distorted "):
        iqaserve.score(RGB, given)


@pytest.mark.parametrize("method", ["__array__", "read", "__fspath__"])
@pytest.mark.parametrize("error", [RuntimeError("Its own words."), KeyError("Its own words.")])
def test_any_error_in_converting_an_input_is_an_input_error(method, error):
    def fail(*_, **__):
        raise error

    broken = type("Broken", (), {method: fail})()
    for call in (
        lambda: iqaserve.score(broken, RGB),
        lambda: iqaserve.score(RGB, broken),
        lambda: iqaserve.score_pairs([RGB], [broken]),
        lambda: iqaserve.score_pairs(broken, [RGB]),
        lambda: iqaserve.encode(broken),
    ):
        with pytest.raises(iqaserve.InputError, match="Its own words"):
            call()


def test_a_narrow_array_of_noise_is_scored():
    noise = np.random.default_rng(0).integers(0, 256, (4000, 1, 3), np.uint8)
    assert iqaserve.score(noise, noise, "psnr").metrics["psnr"].score == 100
