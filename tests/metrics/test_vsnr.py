import math

import numpy as np
import pytest

from iqaserve.metrics.vsnr import VSNR
from tests.pictures import flat, measure, photograph, speck, static

SIZE = (128, 160)


@pytest.mark.parametrize("level", [0, 128, 255])
def test_a_flat_reference_has_no_score(level):
    measurement = measure(VSNR, flat(*SIZE, level), photograph(*SIZE))
    assert measurement.score is None
    assert "flat reference" in measurement.note


def test_the_search_ends_for_a_huge_error_on_a_reference_that_is_all_but_flat():
    assert -200 < measure(VSNR, speck(*SIZE), static(*SIZE)).score < -50


def test_an_error_without_contrast_scores_by_its_shift_of_luminance():
    grey = photograph(*SIZE)[:, :, 1] // 2
    shift = (round(grey.mean()) + 40) ** 2.2 / (grey**2.2).mean() - 1
    expected = 20 * (1 / shift - math.log10(1.5))
    assert measure(VSNR, grey, grey + 40).score == pytest.approx(expected)


def test_equal_images_score_the_cap_even_where_the_formula_is_lower():
    # Half black and half white is far brighter on average than its mean grey is.
    grey = np.zeros(SIZE, np.uint8)
    grey[:64] = 255
    assert measure(VSNR, grey, grey.copy()).score == 100
