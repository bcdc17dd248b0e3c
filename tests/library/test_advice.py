"""Each piece of advice about an input is followed here, and must lead to the right picture."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import iqaserve
from tests.images.files import RGB, RGBA
from tests.library.tensors import Tensor, channels_first
from tests.pictures import sample, saved
from tests.service.harness import ROOT

GREY = RGB[..., 1]
MEAN, STD = np.array([0.485, 0.456, 0.406]), np.array([0.229, 0.224, 0.225])
BATCH = np.stack([RGB, RGB[::-1]])
EXTREMES = np.where(RGB > 200, 255, np.where(RGB < 50, 0, RGB)).astype(np.uint8)


def refusal(call, *arguments):
    with pytest.raises(iqaserve.InputError) as raised:
        call(*arguments)
    return raised.value


def same(reference, distorted):
    return iqaserve.score(reference, distorted, "psnr_rgb").metrics["psnr_rgb"].score == 100


def all_same(references, distorted):
    results = iqaserve.score_pairs(references, distorted, "psnr_rgb")
    return [row["psnr_rgb"] for row in results.rows()] == [100] * len(references)


@pytest.mark.parametrize(
    ("array", "code", "meant"),
    [
        (channels_first(RGB), "array.transpose(1, 2, 0)", RGB),
        (channels_first(RGB)[None], "array.transpose(0, 2, 3, 1)", RGB),
        (RGB + 0.25, "array / 255", RGB),
        (RGB.astype(int) * 1023 // 255, "array / 1023", RGB),
        (RGB * (4095 / 255), "array / 4095", RGB),
        (RGB.astype(np.int32) * 257, "array / 65535", RGB),
        (np.where(RGB == 0, -3, RGB.astype(np.int16)), "array / 255", RGB),
        ((GREY > 128).astype(int), "array / 1", GREY > 128),
        (RGB / 127.5 - 1, "(array + 1) / 2", RGB),
        ((RGB / 255 - MEAN) / STD, "array * std + mean", RGB),
        (
            np.select([RGB > 200, RGB < 25, RGB < 50], [np.inf, -np.inf, np.nan], RGB / 255),
            "nan_to_num(array, nan=0, posinf=1, neginf=0)",
            EXTREMES,
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_code_that_an_error_suggests_works(array, code, meant):
    for pair, part in [((array, RGB), "reference"), ((RGB, array), "distorted")]:
        error = refusal(iqaserve.score, *pair)
        assert error.code == "ambiguous_array"
        assert error.detail.startswith(part) and code in error.detail
    names = {"array": array, "mean": MEAN, "std": STD, "nan_to_num": np.nan_to_num}
    assert same(meant, eval(code, names))


@pytest.mark.parametrize(
    ("given", "words", "follow"),
    [
        (RGB[..., :2], "height x width x 3", lambda _: RGB),
        (RGB * (1 + 0j), "Pass uint8", lambda array: array.real.astype(np.uint8)),
        (RGB.astype(object), "Pass uint8", lambda array: array.astype(np.uint8)),
        (BATCH, "one image at a time", lambda batch: batch[0]),
        (RGB.tolist(), "numpy.array(rows)", np.array),
    ],
)
def test_advice_in_words_works(given, words, follow):
    assert words in refusal(iqaserve.score, given, RGB).detail
    assert same(follow(given), RGB)


def test_an_empty_array_is_named():
    assert "no pixels" in refusal(iqaserve.score, RGB[:0], RGB).detail


@pytest.mark.parametrize("batch", [BATCH, list(BATCH), Tensor(channels_first(BATCH), grad=True)])
def test_a_batch_is_sent_to_score_pairs_which_takes_it(batch):
    assert "score_pairs(references, distorted)" in refusal(iqaserve.score, batch, batch).detail
    assert all_same(BATCH, batch)


def test_the_advice_of_score_pairs_works():
    first = channels_first(BATCH)
    assert "array.transpose(0, 2, 3, 1)" in refusal(iqaserve.score_pairs, BATCH, first).detail
    assert all_same(BATCH, first.transpose(0, 2, 3, 1))

    assert "score(reference, distorted)" in refusal(iqaserve.score_pairs, RGB, RGB).detail
    assert same(RGB, RGB)

    greys = Tensor(channels_first(RGB))
    assert "batch[:, None]" in refusal(iqaserve.score_pairs, greys, greys).detail
    assert all_same(list(greys.values), greys[:, None])

    files = {saved(RGB, "PNG")}
    assert "a list of images" in refusal(iqaserve.score_pairs, files, files).detail
    assert all_same(list(files), list(files))


def test_the_advice_about_files_works(tmp_path):
    path = tmp_path / "picture.png"
    path.write_bytes(saved(RGB, "PNG"))
    with path.open() as text, path.open("rb") as binary:
        assert "mode 'rb'" in refusal(iqaserve.score, RGB, text).detail
        assert same(RGB, binary)
    image = Image.open(path)
    image.close()
    assert "Pass its path or its bytes" in refusal(iqaserve.score, RGB, image).detail
    assert same(RGB, path) and same(RGB, path.read_bytes())


def as_opencv(pixels):
    return pixels if pixels.ndim == 2 else pixels[..., [2, 1, 0, 3][: pixels.shape[2]]]


PHOTOS = [sample(name, (200, 180)) for name in ("astronaut_512x512", "chelsea_451x300")]
LOGO = np.asarray(Image.open(Path(__file__).parents[1] / "data/cases/logo_shadow.png"))


@pytest.mark.parametrize("pixels", [*PHOTOS, sample("rocket_333x257"), LOGO])
def test_swapped_channels_get_one_warning_whose_code_works(pixels):
    array = as_opencv(pixels)
    for pair in [(pixels, array), (array, saved(pixels, "WEBP", quality=50))]:
        (warning,) = iqaserve.score(*pair, "psnr").warnings
        assert warning.startswith("Red and blue seem to be swapped")
    code = re.search(r"numpy\.dstack.*\)", warning)[0]
    assert same(pixels, eval(code, {"numpy": np, "array": array}))


@given(st.sampled_from(PHOTOS), st.floats(0, 1.5), st.tuples(*[st.integers(-40, 40)] * 3))
def test_a_cast_or_a_change_of_saturation_is_not_taken_for_a_swap(pixels, saturation, cast):
    grey = pixels.mean(axis=2, keepdims=True)
    changed = (grey + saturation * (pixels - grey) + cast).clip(0, 255).astype(np.uint8)
    assert "swapped" not in str(iqaserve.score(pixels, changed, "psnr").warnings)


@pytest.mark.parametrize("pixels", [GREY, GREY[..., None], RGB, RGBA, LOGO])
def test_the_manuals_conversion_from_opencv_holds_for_any_channels(pixels):
    names = {"np": np}
    exec(
        re.search(r"def from_opencv.*?(?=```)", (ROOT / "docs/python.md").read_text(), re.S)[0],
        names,
    )
    array = pixels if pixels.shape[2:] == (1,) else as_opencv(pixels)
    assert np.array_equal(names["from_opencv"](array), np.atleast_3d(pixels))
