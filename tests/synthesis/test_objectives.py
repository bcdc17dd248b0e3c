import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.metrics.picture import Picture
from iqaserve.synthesis.objectives.catalogue import OBJECTIVES
from iqaserve.synthesis.plan import METRICS
from iqaserve.synthesis.synthesize import add_noise
from tests.synthesis.plain import AWKWARD, measure, photograph

every_metric = pytest.mark.parametrize("metric", METRICS)


def test_every_metric_that_can_be_asked_for_has_an_objective():
    assert set(OBJECTIVES) == set(METRICS)


@every_metric
@given(name=st.sampled_from(sorted(AWKWARD)), level=st.integers(1, 10))
def test_the_value_is_that_of_the_definition(metric, name, level):
    reference = AWKWARD[name].astype(float)
    image = add_noise(reference, level, seed=1)
    value = OBJECTIVES[metric].against(reference)(image).value
    assert value == pytest.approx(measure(metric, reference, image), rel=1e-9)


@every_metric
@pytest.mark.parametrize("shape", [(8, 8), (9, 14), (19, 17)])
def test_the_gradient_at_every_pixel_is_that_of_finite_differences(metric, shape):
    reference = photograph("camera_512x512", 8)[10 : 10 + shape[0], 20 : 20 + shape[1]] * 1.0
    image = reference + np.random.default_rng(0).normal(0, 12, shape)
    objective = OBJECTIVES[metric].against(reference)
    expected = np.empty(shape)
    for pixel in np.ndindex(shape):
        step = np.zeros(shape)
        step[pixel] = 1e-3
        expected[pixel] = (objective(image + step).value - objective(image - step).value) / 2e-3
    tolerance = 1e-6 * abs(expected).max()
    np.testing.assert_allclose(objective(image).gradient, expected, rtol=0, atol=tolerance)


@every_metric
@pytest.mark.parametrize("name", ["text", "black"])
def test_the_reference_scores_best_and_is_a_stationary_point(metric, name):
    reference = AWKWARD[name].astype(float)
    value, gradient = OBJECTIVES[metric].against(reference)(reference)
    assert value == pytest.approx(OBJECTIVES[metric].best, abs=1e-12)
    assert abs(gradient).max() < 1e-12


@pytest.mark.parametrize("name", ["rocket_333x257", "coffeegrey_398x301"])
def test_gmsd_is_the_catalogues(name):
    reference = photograph(name)
    image = add_noise(reference, 6, seed=0)
    expected = CATALOGUE["gmsd"].measure(Picture(reference), Picture(image.astype(np.uint8))).score
    value = OBJECTIVES["gmsd"].against(reference.astype(float))(image).value
    assert value == pytest.approx(expected, rel=1e-5)
