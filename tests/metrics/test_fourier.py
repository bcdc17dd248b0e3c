import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from iqaserve.kernels.jit import lane_kernel
from iqaserve.kernels.lanes import LANES, exp2, load, store
from iqaserve.metrics.common.fourier import gains
from iqaserve.metrics.common.fourier.fft import (
    DOUBLE,
    SINGLE,
    evenly,
    plan_for,
    transform,
    work_arrays,
)
from iqaserve.metrics.common.fourier.strips import half_spectrum

precisions = pytest.mark.parametrize("dtype", [SINGLE, DOUBLE], ids=str)


@lane_kernel
def run_transform(samples, work, spare, plan, upcoming):
    transform(samples, plan.order, work, spare, plan, samples, upcoming)


@lane_kernel
def run_exp2(values):
    for start in range(0, values.size, LANES):
        store(values, start, exp2(load(values, start)))


@precisions
def test_the_fft_of_any_length_is_right_to_rounding(dtype):
    for length in (*range(1, 260), 1021, 1080, 1920, 2 * 1009, 4096, 5000, 49 * 121, 8191):
        plan = plan_for(length, dtype)
        work, spare = work_arrays(plan)
        samples = np.random.default_rng(length).normal(size=(length, *work.shape[1:])).astype(dtype)
        run_transform(samples, work, spare, plan, evenly(np.arange(length), plan))
        expected = np.fft.ifft(samples[:, 0] + 1j * samples[:, 1].astype(float), axis=0) * length
        error = work[:length, 0] + 1j * work[:length, 1] - expected
        assert np.linalg.norm(error) <= 8 * np.finfo(dtype).eps * np.linalg.norm(expected), length


@precisions
def test_exp2_is_right_to_rounding(dtype):
    values = np.linspace(-100, 0, 1000 * LANES, dtype=dtype)
    expected = np.exp2(values.astype(float))
    run_exp2(values)
    np.testing.assert_allclose(values, expected, rtol=8 * np.finfo(dtype).eps)


@given(height=st.integers(1, 140), width=st.integers(1, 140))
@example(height=127, width=131)
def test_the_half_spectrum_is_the_upper_half_of_the_dft(height, width):
    x, y = np.random.default_rng(0).integers(0, 256, (2, height, width), np.uint8)
    levels = np.sqrt(np.arange(256))
    strips = half_spectrum(levels, x, minus=y)[:, :width]
    rows = (strips[:, :, 0] + 1j * strips[:, :, 1]).transpose(0, 2, 1).reshape(-1, width)
    expected = np.fft.fft2(levels[x] - levels[y], norm="forward")[: height // 2 + 1]
    np.testing.assert_allclose(rows[: len(expected)], expected, atol=1e-13)


def test_an_odd_axis_is_shifted_by_half_a_bin():
    assert gains.shifted_bins(4).tolist() == gains.signed_bins(4).tolist() == [0, 1, -2, -1]
    assert gains.shifted_bins(5).tolist() == [0.5, 1.5, -2.5, -1.5, -0.5]


def test_contrast_sensitivity_is_flat_at_first_and_lower_on_the_diagonal():
    gain = gains.csf_gain(101, 101, cycles_per_degree=0.5)
    assert gain[0, 0] == gain[0, 15] == 0.9809
    assert gain[30, 40] < gain[0, 50] == pytest.approx(gains.mannos_sakrison(np.array(25.0)))
