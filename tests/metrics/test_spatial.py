"""The tuned spatial metrics against their plain definitions, and the rules that are their own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iqaserve.metrics.adm.wavelet import decompose, reconstruct
from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.metrics.common.shrink import shrink, shrink_yiq, viewing_factor
from iqaserve.metrics.common.structure import structure_maps
from iqaserve.metrics.picture import Picture
from tests import pictures
from tests.metrics import plain_spatial as plain
from tests.pictures import DAMAGES, KINDS, flat, noisy, photograph, static

sides = st.integers(1, 70)


def measure(name, reference, candidate):
    return pictures.measure(CATALOGUE[name], reference, candidate)


def test_every_colour_rounds_to_the_grey_of_the_formula():
    pixels = np.empty((256, 256, 3), np.uint8)
    pixels[..., 1], pixels[..., 2] = np.indices((256, 256))
    for red in range(256):
        pixels[..., 0] = red
        assert np.array_equal(Picture(pixels).grey, plain.grey(pixels))


@given(height=sides, width=sides, factor=st.integers(1, 9))
def test_shrinking_takes_the_mean_of_each_box(height, width, factor):
    pixels = static(height + factor, width + factor)
    colors = shrink_yiq(pixels, factor, ((1, 0, 0), (0, 1, 0), (0, 0, 1)))
    for channel, color in enumerate(colors):
        plane = pixels[..., channel].copy()
        zero, mirror = (plain.shrink(plane, factor, mode) for mode in ("constant", "symmetric"))
        np.testing.assert_allclose(color, zero, rtol=1e-6)
        np.testing.assert_allclose(shrink(plane, factor, "zero"), zero, rtol=1e-6)
        np.testing.assert_allclose(shrink(plane, factor, "mirror"), mirror, rtol=1e-6)


def test_the_viewing_factor_rounds_halves_up():
    assert [viewing_factor(side, 9000) for side in (1, 383, 384, 639, 640)] == [1, 1, 2, 2, 3]


@pytest.mark.parametrize("name", ["gscd", "gmsd", "ssim_nodownsample", "ms_ssim", "vifp"])
@given(height=sides, width=sides, kind=st.sampled_from(KINDS), damage=st.sampled_from(DAMAGES))
def test_the_tuned_metric_equals_its_definition(name, height, width, kind, damage):
    least = CATALOGUE[name].least_size
    pixels = kind(least + height - 1, least + width - 1)
    expected = getattr(plain, name)(pixels, damage(pixels))
    assert measure(name, pixels, damage(pixels)).score == pytest.approx(expected, 2e-5, 5e-7)


@pytest.mark.parametrize("size", [(385, 401), (641, 644), (899, 897)], ids=str)
def test_ssim_equals_its_definition_at_each_viewing_factor(size):
    pixels = pictures.page(*size)
    damaged = pictures.blurred(pixels)
    assert measure("ssim", pixels, damaged).score == pytest.approx(plain.ssim(pixels, damaged))


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [(7, 5), (97, 130)], ids=str)
def test_adm_equals_its_definition(size, kind, damage):
    pixels = kind(*size)
    expected = plain.adm_components(pixels, damage(pixels))
    assert measure("adm", pixels, damage(pixels)).components == pytest.approx(expected, 1e-5, 1e-9)


def test_faint_texture_on_a_very_bright_area_keeps_its_variance():
    x, y = (4000 + static(40, 50, seed)[..., 0] / 64 for seed in (1, 2))
    np.testing.assert_allclose(structure_maps(x, y), plain.structure(x, y), atol=2e-5)


@given(height=sides, width=sides)
def test_the_wavelet_transform_can_be_undone(height, width):
    plane = static(height, width)[..., 0]
    np.testing.assert_allclose(reconstruct(decompose(plane)), plane, atol=1e-3)


@pytest.mark.parametrize("name", ["gscd", "gmsd", "ssim", "ms_ssim", "psnr", "psnr_rgb"])
def test_swapping_the_images_changes_nothing(name):
    pixels = photograph(181, 193)
    damaged = noisy(pixels, 10)
    assert measure(name, pixels, damaged).score == measure(name, damaged, pixels).score


def test_gscd_sees_a_change_of_colour_that_leaves_the_grey_image_alone():
    pixels = photograph(64, 64)
    drained = Picture(Picture(pixels).grey).pixels
    assert measure("gmsd", pixels, drained).score == 0
    assert measure("gscd", pixels, drained).score > 0.05


def test_adm_tells_blur_from_noise():
    pixels = photograph(181, 193)
    blur = measure("adm", pixels, pictures.blurred(pixels)).components
    noise = measure("adm", pixels, noisy(pixels, 6)).components
    assert blur["dlm"] < noise["dlm"]
    assert blur["aim"] < noise["aim"]


def test_adm_restores_a_noisy_image_towards_its_reference():
    reference = Picture(photograph(97, 130))
    candidate = Picture(noisy(reference.pixels, 20))
    restored = CATALOGUE["adm"].measure(reference, candidate).maps["adm_restored"]().values
    before = np.std(candidate.grey.astype(float) - reference.grey)
    assert np.std(restored - reference.grey) < before / 2


def test_adm_counts_only_additions_to_a_flat_reference():
    grey = flat(50, 60, 200)
    darker, noise = measure("adm", grey, flat(50, 60, 9)), measure("adm", grey, noisy(grey, 5))
    assert (darker.score, darker.components) == (1, {"dlm": 1, "aim": 0})
    assert noise.components["dlm"] == 1
    assert noise.score < 0.7
    assert "flat" in noise.note


@pytest.mark.parametrize("level", [0, 77, 255])
def test_vifp_has_no_score_for_a_changed_flat_reference(level):
    measurement = measure("vifp", flat(50, 60, level), photograph(50, 60))
    assert measurement.score is None
    assert "flat" in measurement.note


def test_ms_ssim_of_a_negative_is_zero():
    pixels = static(176, 176)
    assert measure("ms_ssim", pixels, pictures.inverted(pixels)).score == 0
