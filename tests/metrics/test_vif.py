import numpy as np
import pytest

from iqaserve.metrics.vif import IFC, VIF
from tests.metrics.plain_pyramids import vif_and_ifc
from tests.metrics.scenes import every_scene, pair
from tests.pictures import flat, inverted, measure, photograph

SIZE = (90, 101)


@every_scene
def test_the_tuned_code_agrees_with_plain_numpy(kind, damage, size):
    x, y = pair(kind, damage, size)
    scores = VIF.measure(x, y).score, IFC.measure(x, y).score
    assert scores == pytest.approx(vif_and_ifc(x.grey, y.grey), rel=1e-5)


def test_a_flat_reference_has_no_vif_and_an_ifc_of_zero():
    images = flat(*SIZE, 200), photograph(*SIZE)
    measurement = measure(VIF, *images)
    assert measurement.score is None
    assert "no detail" in measurement.note
    assert measure(IFC, *images).score == 0


@pytest.mark.parametrize("metric", [VIF, IFC], ids=["vif", "ifc"])
def test_nothing_survives_in_a_flat_or_inverted_image(metric):
    grey = photograph(*SIZE)[:, :, 1]
    assert measure(metric, grey, np.full_like(grey, 77)).score == 0
    assert measure(metric, grey, inverted(grey)).score == 0


def test_raised_contrast_takes_vif_above_one():
    grey = photograph(*SIZE)[:, :, 1] // 2
    assert measure(VIF, grey, grey * 2).score > 1


def test_a_shift_of_brightness_leaves_ifc_where_it_is_for_equal_images():
    grey = photograph(*SIZE)[:, :, 1] // 2
    shifted, equal = measure(IFC, grey, grey + 100), measure(IFC, grey, grey)
    assert shifted.score == pytest.approx(equal.score, rel=1e-5)
