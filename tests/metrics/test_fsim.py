import numpy as np
import pytest

from iqaserve.metrics.fsim import FSIM, FSIMC
from iqaserve.metrics.fsim.congruency import phase_congruency
from tests.metrics.plain_spectra import fsim_and_fsimc
from tests.metrics.scenes import SCENES, grainy, pair
from tests.pictures import blurred, flat, inverted, measure, page, photograph

SIZE = (61, 70)
SMALL_AND_SHRUNK = [(photograph, inverted, (9, 14)), (page, grainy, (641, 645))]


@pytest.mark.parametrize(("kind", "damage", "size"), SCENES + SMALL_AND_SHRUNK)
def test_the_tuned_code_agrees_with_plain_numpy(kind, damage, size):
    x, y = pair(kind, damage, size)
    scores = [FSIM.measure(x, y).score, FSIMC.measure(x, y).score]
    assert scores == pytest.approx(fsim_and_fsimc(x.pixels, y.pixels), rel=1e-5)


def test_a_flat_image_has_exactly_no_phase_congruency():
    assert not phase_congruency(np.full(SIZE, 200.3, np.float32)).any()


def test_between_flat_images_all_places_count_alike():
    measurement = measure(FSIM, flat(*SIZE, 20), flat(*SIZE, 200))
    assert measurement.score == pytest.approx(measurement.maps["fsim"]().values.mean())
    assert measurement.score < 1


def test_the_order_of_the_images_does_not_matter():
    images = photograph(*SIZE), blurred(photograph(*SIZE))
    assert measure(FSIMC, *images).score == pytest.approx(measure(FSIMC, *images[::-1]).score)


def test_only_fsimc_sees_a_loss_of_colour():
    pixels = photograph(*SIZE)
    grey = np.rint(pixels @ (0.299, 0.587, 0.114)).astype(np.uint8)
    assert measure(FSIM, pixels, grey).score > 0.999
    assert measure(FSIMC, pixels, grey).score < 0.97
