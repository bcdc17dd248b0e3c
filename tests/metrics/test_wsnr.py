import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from iqaserve.metrics.wsnr import WSNR
from tests.metrics import plain_spectra
from tests.metrics.scenes import pair
from tests.pictures import flat, inverted, measure, static


@given(st.tuples(st.integers(1, 90), st.integers(1, 90)))
def test_half_of_the_spectrum_gives_what_the_whole_does(size):
    x, y = pair(static, inverted, size)
    expected = min(100, plain_spectra.wsnr(x.grey, y.grey))
    assert WSNR.measure(x, y).score == pytest.approx(expected, abs=1e-4)


def test_an_even_shift_is_weighted_by_the_gain_at_the_lowest_frequencies():
    score = measure(WSNR, flat(64, 81, 100), flat(64, 81, 110)).score
    assert score == pytest.approx(20 * math.log10(100 / (0.9809 * 10)))


def test_a_black_reference_has_no_score():
    measurement = measure(WSNR, flat(20, 30, 0), flat(20, 30, 1))
    assert measurement.score is None
    assert "black reference" in measurement.note
