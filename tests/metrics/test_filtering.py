import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from iqaserve.metrics.common.filtering import Filter
from tests.metrics.plain_pyramids import mirrored

shapes = st.tuples(st.integers(1, 40), st.integers(1, 40))
odd_sides = st.sampled_from([1, 3, 5, 7, 9])


@given(shapes, odd_sides, odd_sides)
def test_any_taps_give_the_mirrored_correlation(shape, rows, columns):
    random = np.random.default_rng(0)
    image, taps = random.normal(size=shape), random.normal(size=(rows, columns))
    expected = mirrored(image, taps)
    np.testing.assert_allclose(Filter.of(taps).apply(image), expected, atol=1e-12)
    np.testing.assert_allclose(Filter.of(taps).halve(image), expected[::2, ::2], atol=1e-12)


def test_separable_taps_are_used_exactly_and_a_crop_keeps_the_true_border():
    image = np.random.default_rng(0).integers(0, 256, (11, 14), np.uint8)
    down, across = [1, -2, 5], [1, 4, 6, 3, 2]
    cropped = Filter.separable(down, across).apply(image, (9, 12))
    np.testing.assert_array_equal(cropped, mirrored(image, np.outer(down, across))[:9, :12])
