import numpy as np
import pytest

from iqaserve.metrics.nqm import NQM
from tests.metrics import plain_spectra
from tests.metrics.scenes import SCENES, dot, pair
from tests.pictures import flat, inverted, measure, photograph, speck

# NQM sees too little of the dot. Small sizes hold fewer frequencies than the octaves span.
CASES = [scene for scene in SCENES if scene[0] is not dot] + [
    (photograph, inverted, size) for size in ((16, 28), (7, 129), (128, 127), (131, 130), (3, 900))
]


@pytest.mark.parametrize(("kind", "damage", "size"), CASES)
def test_partial_transforms_agree_with_whole_ones(kind, damage, size):
    x, y = pair(kind, damage, size)
    assert NQM.measure(x, y).score == pytest.approx(plain_spectra.nqm(x.grey, y.grey), rel=1e-6)


@pytest.mark.parametrize("reference", [flat(50, 61, 0), flat(50, 61, 90), speck(50, 61)])
def test_a_reference_without_visible_contrast_has_no_score(reference):
    measurement = measure(NQM, reference, photograph(50, 61))
    assert measurement.score is None
    assert "without visible contrast" in measurement.note


def test_losing_everything_scores_zero_decibels():
    pixels = photograph(50, 61)
    assert measure(NQM, pixels, np.zeros_like(pixels)).score == pytest.approx(0, abs=1e-9)
