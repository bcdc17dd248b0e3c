import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iqaserve.metrics.common.scale_mixture import ScaleMixture
from tests.metrics.plain_pyramids import patches


@given(st.tuples(st.integers(8, 40), st.integers(8, 40)))
def test_the_eigenvalues_are_those_of_all_patches(shape):
    band = np.random.default_rng(0).normal(3, 1, shape)
    covariance = np.cov(patches(band).reshape(-1, 9).T, bias=True)
    model = ScaleMixture.fit(band, centred=True)
    np.testing.assert_allclose(model.eigenvalues, np.linalg.eigvalsh(covariance), atol=1e-12)


@given(st.tuples(st.integers(8, 40), st.integers(8, 40)))
def test_the_multipliers_of_a_band_and_its_parent_average_one(shape):
    band, parent = np.random.default_rng(0).normal(3, 1, (2, *shape))
    model = ScaleMixture.fit(band, parent, centred=False)
    assert model.multipliers(band, parent, margin=1, step=1).mean() == pytest.approx(1)


def test_stripes_vary_in_three_directions_only():
    band = np.tile(np.random.default_rng(0).normal(size=50), (30, 1))
    model = ScaleMixture.fit(band, centred=False)
    assert np.count_nonzero(model.eigenvalues) == 3
    assert model.multipliers(band, margin=1, step=1).mean() == pytest.approx(3 / 9)


def test_information_stays_finite_however_large_the_gain():
    model = ScaleMixture.fit(np.random.default_rng(0).normal(0, 1e3, (20, 20)), centred=True)
    assert np.isfinite(model.information(np.full((1, 1), 1e200))).all()
