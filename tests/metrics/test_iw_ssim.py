import numpy as np
import pytest

from iqaserve.metrics.iw_ssim import EXPONENTS, IW_PSNR, IW_SSIM
from iqaserve.metrics.iw_ssim.pyramid import laplacian_bands
from tests.metrics.plain_pyramids import iw_ssim_and_psnr
from tests.metrics.scenes import every_scene, pair
from tests.pictures import flat, inverted, measure, photograph

SIZE = (181, 190)


@every_scene
def test_the_tuned_code_agrees_with_plain_numpy(kind, damage, size):
    x, y = pair(kind, damage, size)
    scores = IW_SSIM.measure(x, y).score, IW_PSNR.measure(x, y).score
    assert scores == pytest.approx(iw_ssim_and_psnr(x.grey, y.grey), rel=1e-5)


def test_a_flat_image_has_exactly_no_detail():
    *details, rest = laplacian_bands(np.full(SIZE, 251, np.uint8))
    assert not any(band.any() for band in details)
    assert (rest == 16 * 251).all()


def test_two_flat_images_differ_in_luminance_alone_and_have_no_iw_psnr():
    images = flat(*SIZE, 100), flat(*SIZE, 200)
    assert measure(IW_SSIM, *images).score == pytest.approx(0.8 ** EXPONENTS[-1], rel=1e-6)
    measurement = measure(IW_PSNR, *images)
    assert measurement.score is None
    assert "neither image has detail" in measurement.note


def test_an_inverted_image_has_an_iw_ssim_of_zero():
    pixels = photograph(*SIZE)
    assert measure(IW_SSIM, pixels, inverted(pixels)).score == 0


def test_iw_psnr_does_not_see_a_pure_shift_of_brightness():
    grey = photograph(*SIZE)[:, :, 1] // 2
    assert measure(IW_PSNR, grey, grey + 50).score == 100
