"""Information content weights: how much a viewer learns from each place in the two bands."""

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import fast_kernel
from iqaserve.metrics.common.scale_mixture import EPSILON, VISUAL_NOISE, ScaleMixture
from iqaserve.metrics.common.structure import RADIUS


def information_weights(x: Array, y: Array, model: ScaleMixture, multipliers: Array) -> Array:
    """The weight of each place that SSIM's window fits around."""
    gain, floor = np.empty_like(multipliers), np.empty_like(multipliers)
    _channel_terms(x, y, multipliers, gain, floor)
    return model.information(gain, floor)


@fast_kernel
def _channel_terms(x: Array, y: Array, z: Array, gain: Array, floor: Array) -> None:
    """Regress y = g x + noise of variance v in each 3 x 3 window.

    With the viewer's noise n, an eigenvalue e adds log2(1 + ((v + n (1 + g^2)) z e + n v) / n^2).
    """
    for i in range(z.shape[0]):
        for j in range(z.shape[1]):
            # Measured from the middle sample, a constant window has no variance at all.
            x_middle, y_middle = x[i + RADIUS, j + RADIUS], y[i + RADIUS, j + RADIUS]
            sum_x = sum_y = xx = yy = xy = 0.0
            for row in range(RADIUS - 1, RADIUS + 2):
                for column in range(RADIUS - 1, RADIUS + 2):
                    a, b = x[i + row, j + column] - x_middle, y[i + row, j + column] - y_middle
                    sum_x += a
                    sum_y += b
                    xx += a * a
                    yy += b * b
                    xy += a * b
            variance_x = (9 * xx - sum_x * sum_x) * (1 / 81)
            variance_y = (9 * yy - sum_y * sum_y) * (1 / 81)
            covariance = (9 * xy - sum_x * sum_y) * (1 / 81)
            g = covariance / (variance_x + EPSILON) if variance_x >= EPSILON else 0.0
            v = max(variance_y - g * covariance, 0.0)
            gain[i, j] = (v + VISUAL_NOISE * (1 + g * g)) * z[i, j] * (1 / VISUAL_NOISE**2)
            floor[i, j] = 1 + v * (1 / VISUAL_NOISE)
