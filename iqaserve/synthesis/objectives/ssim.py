"""The paper's SSIM: flat 8 x 8 windows wholly inside the image, variances with divisor 63."""

from functools import partial

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import kernel
from iqaserve.synthesis.objectives.spec import Objective, Reading
from iqaserve.synthesis.objectives.windows import AREA, SIDE, spread_windows, window_moments

C1 = (0.01 * 255) ** 2
C2 = (0.03 * 255) ** 2


class Ssim:
    """Equation 5, with windows weighted equally or by var_x + var_y + C2 (equation 6).

    The gradient is the chain rule through each window's mean, variance and covariance. Equations
    11 and 13 as printed are not exact: both miss that the variances are divided by 63.
    """

    def __init__(self, reference: Array, weighted: bool) -> None:
        height, width = reference.shape
        self._x = reference
        self._weighted = weighted
        self._of_x = np.empty((3, height - SIDE + 1, width - SIDE + 1))
        self._of_y = np.empty_like(self._of_x)
        self._columns = np.empty((4, width + SIDE - 1))
        window_moments(reference, reference, self._columns, self._of_x)

    def __call__(self, image: Array) -> Reading:
        terms = self._of_y
        window_moments(self._x, image, self._columns, terms)
        totals = np.zeros((2, terms.shape[2]))
        _pool(self._of_x, terms, self._weighted, totals)
        total, weight = totals.sum(axis=1).tolist()
        value = total / weight
        _slopes(self._of_x, terms, self._weighted, value, 1 / weight)
        gradient = np.empty_like(image)
        spread_windows(terms, self._x, image, self._columns, gradient)
        return Reading(value, gradient)


@kernel
def _pool(of_x: Array, of_y: Array, weighted: bool, totals: Array) -> None:
    """Add up weight * SSIM, and the weights, for each column of windows."""
    for i in range(of_y.shape[1]):
        for j in range(of_y.shape[2]):
            mean_x, mean_y = of_x[0, i, j], of_y[0, i, j]
            a1, b1 = 2 * mean_x * mean_y + C1, mean_x * mean_x + mean_y * mean_y + C1
            a2, b2 = 2 * of_y[2, i, j] + C2, of_x[1, i, j] + of_y[1, i, j] + C2
            weight = b2 if weighted else 1.0
            totals[0, j] += weight * a1 * a2 / (b1 * b2)
            totals[1, j] += weight


@kernel
def _slopes(of_x: Array, of_y: Array, weighted: bool, pooled: float, scale: float) -> None:
    """Replace each window's moments by (p, q, r): it adds p + q y + r x to its pixels' gradient."""
    for i in range(of_y.shape[1]):
        for j in range(of_y.shape[2]):
            mean_x, mean_y = of_x[0, i, j], of_y[0, i, j]
            a1, b1 = 2 * mean_x * mean_y + C1, mean_x * mean_x + mean_y * mean_y + C1
            a2, b2 = 2 * of_y[2, i, j] + C2, of_x[1, i, j] + of_y[1, i, j] + C2
            over_both = 1 / (b1 * b2)
            luminance, structure = a1 * b2 * over_both, a2 * b1 * over_both
            share = scale * (b2 if weighted else 1.0)
            by_mean = share * structure * 2 * (mean_x - luminance * mean_y) * b2 * over_both
            by_covariance = share * 2 * a1 * over_both
            # The weight grows with the variance too, and that cancels the window's own SSIM.
            by_variance = -scale * (pooled if weighted else luminance * structure * b1 * over_both)
            q, r = by_variance * (2 / (AREA - 1)), by_covariance * (1 / (AREA - 1))
            of_y[0, i, j] = by_mean * (1 / AREA) - q * mean_y - r * mean_x
            of_y[1, i, j] = q
            of_y[2, i, j] = r


SSIM_UNIFORM = Objective(direction="higher", best=1.0, against=partial(Ssim, weighted=False))
SSIM_WEIGHTED = Objective(direction="higher", best=1.0, against=partial(Ssim, weighted=True))
