"""The tuned wavelet transforms give PyWavelets' coefficients."""

import numpy as np
import pywt
from hypothesis import given
from hypothesis import strategies as st

from iqaserve.metrics import vsnr
from iqaserve.metrics.adm.wavelet import decompose
from iqaserve.metrics.common.filtering import Filter
from tests.pictures import static


@given(st.integers(1, 150), st.integers(1, 150))
def test_adms_transform_is_db2_with_periodic_borders(height, width):
    plane = static(height, width)[..., 0]
    found = decompose(plane)
    for bands in found.levels:
        plane, expected = pywt.dwt2(plane, "db2", "periodization")
        np.testing.assert_allclose(bands, expected, rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(found.approximation, plane, rtol=1e-6)


@given(st.integers(4, 75), st.integers(4, 75))
def test_vsnrs_transform_is_the_9_7_wavelet_with_mirrored_borders(rows, columns):
    plane = static(2 * rows, 2 * columns)[..., 0]
    taps = {"a": vsnr.LOW_PASS, "d": vsnr.HIGH_PASS}
    for (down, across), band in pywt.dwtn(plane, "bior4.4", "reflect").items():
        found = Filter.separable(taps[down], taps[across]).halve(plane)
        # PyWavelets also keeps the coefficients that lie beyond the borders.
        np.testing.assert_allclose(found, band[2:-2, 2:-2], atol=1e-9)
