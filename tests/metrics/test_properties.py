"""What holds for every metric in the catalogue, on the most awkward input too."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iqaserve.metrics.catalogue import CATALOGUE, MAPS
from iqaserve.metrics.picture import Picture
from tests import pictures
from tests.pictures import DAMAGES, KINDS, flat, measure, noisy, photograph

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

every_metric = pytest.mark.parametrize("metric", CATALOGUE.values(), ids=list(CATALOGUE))
# Height and width: both prime, and enough for every metric.
SIZE = (181, 193)
AWKWARD_SIZES = [(1, 1), (1, 9), (2, 2), (3, 1), (16, 28), (40, 5000), (5000, 40), (37, 43), SIZE]


def assert_sound(metric, measurement):
    """A finite score in its range with all that the metric declares, or a reason for none."""
    if measurement.score is None:
        assert measurement.note
        return
    low, high = metric.range
    assert low is None or measurement.score >= low
    assert high is None or measurement.score <= high
    assert set(measurement.components) == set(metric.components)
    for value in (measurement.score, *measurement.components.values()):
        assert type(value) is float
        assert math.isfinite(value)
    assert set(measurement.maps) == {spec.name for spec in metric.maps}
    for make in measurement.maps.values():
        values = make().values
        assert values.ndim == 2
        assert values.size > 0
        assert np.isfinite(values).all()


def numbers(measurement):
    return measurement.score, dict(measurement.components), measurement.note


def places(grid):
    """The row and the column in the image of each sample of a map."""
    return grid.origin + grid.step * np.indices(grid.values.shape)


@every_metric
@pytest.mark.parametrize("content", [*KINDS, 0, 128, 255])
def test_identical_images_get_exactly_the_best_score(metric, content):
    for size in (SIZE, (metric.least_size, metric.least_size)):
        pixels = content(*size) if callable(content) else flat(*size, content)
        measurement = measure(metric, pixels, pixels.copy())
        assert_sound(metric, measurement)
        assert metric.best is None or measurement.score == metric.best


@every_metric
def test_so_do_identical_photographs_that_are_scored_in_several_strips(metric):
    pixels = photograph(419, 701)
    assert metric.best in (None, measure(metric, pixels, pixels.copy()).score)


@every_metric
def test_flat_black_and_inverted_images_get_a_sound_result(metric):
    photo = photograph(*SIZE)
    images = [flat(*SIZE, 0), flat(*SIZE, 250), flat(*SIZE, 255), photo]
    for pair in [*itertools.permutations(images, 2), (photo, pictures.inverted(photo))]:
        assert_sound(metric, measure(metric, *pair))


@every_metric
@pytest.mark.parametrize("size", AWKWARD_SIZES, ids=str)
def test_tiny_thin_and_prime_sizes_get_a_sound_result(metric, size):
    pixels = photograph(*size)
    measurement = measure(metric, pixels, noisy(pixels, 10))
    assert_sound(metric, measurement)
    if min(size) >= max(metric.least_size, 16):
        assert measurement.score is not None


@every_metric
@settings(max_examples=12)
@given(
    extra=st.tuples(st.integers(0, 40), st.integers(0, 40)),
    kind=st.sampled_from(KINDS),
    damage=st.sampled_from(DAMAGES),
    swap=st.booleans(),
)
def test_any_content_and_damage_get_a_sound_result(metric, extra, kind, damage, swap):
    pixels = kind(*(metric.least_size + side for side in extra))
    pair = (pixels, damage(pixels))
    assert_sound(metric, measure(metric, *(pair[::-1] if swap else pair)))


@pytest.mark.parametrize("name", [name for name in CATALOGUE if CATALOGUE[name].least_size > 1])
def test_under_the_least_size_there_is_a_note_and_no_score(name):
    metric, least = CATALOGUE[name], CATALOGUE[name].least_size
    for size in ((least - 1, 200), (200, least - 1)):
        measurement = measure(metric, photograph(*size), photograph(*size))
        assert measurement.score is None
        assert f"{least} x {least}" in measurement.note
    pixels = photograph(least, least)
    assert measure(metric, pixels, noisy(pixels, 10)).score is not None


@every_metric
def test_more_noise_is_worse(metric):
    pixels = photograph(*SIZE)
    scores = [measure(metric, pixels, noisy(pixels, level)).score for level in (0, 10, 25, 60)]
    for better, worse in itertools.pairwise(scores):
        assert not metric.is_at_least(worse, better)


def test_shared_and_reused_work_never_changes_a_result():
    """One reference serves all metrics and several candidates, as it does in a worker."""
    pixels = photograph(*SIZE)
    reference = Picture(pixels)
    for damaged in (noisy(pixels, 10), pictures.blurred(pixels), pixels):
        candidate = Picture(damaged)
        for metric in CATALOGUE.values():
            shared, fresh = metric.measure(reference, candidate), measure(metric, pixels, damaged)
            assert numbers(shared) == numbers(fresh), metric.name
            for name, make in shared.maps.items():
                np.testing.assert_array_equal(make().values, fresh.maps[name]().values, name)


@every_metric
def test_the_pixels_are_left_unchanged(metric):
    pixels = photograph(*SIZE)
    pair = Picture(pixels), Picture(noisy(pixels, 10))
    before = [(picture.pixels.copy(), picture.grey.copy()) for picture in pair]
    assert_sound(metric, metric.measure(*pair))
    for picture, (rgb, grey) in zip(pair, before, strict=True):
        np.testing.assert_array_equal(picture.pixels, rgb)
        np.testing.assert_array_equal(picture.grey, grey)


@every_metric
def test_the_landmarks_run_from_good_to_bad(metric):
    for better, worse in itertools.pairwise(metric.landmarks):
        assert not metric.is_at_least(worse, better)


def test_no_two_maps_share_a_name():
    assert sum(len(metric.maps) for metric in CATALOGUE.values()) == len(MAPS)


@pytest.mark.parametrize("name", [name for name in CATALOGUE if CATALOGUE[name].maps])
@pytest.mark.parametrize("corner", [(0, 0), (0, 1), (1, 0), (1, 1)], ids=str)
def test_damage_in_one_corner_lights_that_corner(name, corner):
    metric, size, side = CATALOGUE[name], np.array([391, 450]), 128
    top, left = (size - side) * corner
    patch = np.s_[top : top + side, left : left + side]
    pixels = photograph(*size)
    damaged = pixels.copy()
    damaged[patch] = noisy(pictures.blurred(pixels[patch]), 40)
    maps = measure(metric, pixels, damaged).maps
    for spec in metric.maps:
        grid = maps[spec.name]()
        rows, columns = places(grid)
        assert rows.min() >= -0.5 <= columns.min()
        assert rows.max() <= size[0] + grid.step and columns.max() <= size[1] + grid.step
        if spec.kind == "damage":
            dark, bright = spec.color_range
            brightness = np.clip((grid.values - dark) / (bright - dark), 0, 1)
            inside = (
                np.maximum(abs(rows - top - side / 2), abs(columns - left - side / 2)) < side / 2
            )
            assert brightness[inside].mean() > max(0.02, 4 * brightness[~inside].mean()), spec.name
