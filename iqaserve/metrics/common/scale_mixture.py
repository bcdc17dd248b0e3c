"""The Gaussian scale mixture model of a subband, which VIF, IFC and IW-SSIM rest on.

A neighbourhood c (3 x 3 samples, and perhaps their parent in the next band) is taken to be a
Gaussian vector with the band's covariance C, times the root of a local multiplier z.
"""

from dataclasses import dataclass

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import fast_kernel

# An eigenvalue is rounding noise below this share of the sum of all.
ROUNDING = 1e-13
# The authors' threshold, under which a variance counts as none.
EPSILON = 1e-15
# The variance of the noise that the viewer adds to both images.
VISUAL_NOISE = 0.4
NO_PARENT = np.empty((0, 0))

_PATCH = 9
_WITH_PARENT = _PATCH + 1
# Ten factors of this size still fit a double. Only rounding noise comes near it.
_LARGEST_FACTOR = 1e30


@dataclass(frozen=True)
class ScaleMixture:
    # In rising order.
    eigenvalues: Array
    # z = |whitening @ c|^2, padded with zeros to the size that has a parent.
    whitening: Array

    @classmethod
    def fit(cls, band: Array, parent: Array = NO_PARENT, *, centred: bool) -> "ScaleMixture":
        """Estimate C from every neighbourhood. `parent` has the band's size.

        Stripes, ramps and flat areas make C singular. Directions in which the band does not vary
        get the eigenvalue 0 and are left out of z, as a pseudo-inverse does.
        """
        covariance = _mean_products(band, parent)
        size = len(covariance)
        noise = ROUNDING * max(1.0, covariance.trace())
        if centred:
            means = _patch_means(band)
            covariance -= np.outer(means, means)
        eigenvalues, vectors = np.linalg.eigh(covariance, "L")
        varies = eigenvalues > noise
        whitening = np.zeros((_WITH_PARENT, _WITH_PARENT))
        whitening[: varies.sum(), :size] = (
            vectors[:, varies] / np.sqrt(size * eigenvalues[varies])
        ).T
        return cls(np.where(varies, eigenvalues, 0.0), whitening)

    def multipliers(
        self, band: Array, parent: Array = NO_PARENT, *, margin: int, step: int
    ) -> Array:
        """z = c' inv(C) c / len(c), at every `step`-th centre from `margin` to as near the end."""
        rows, columns = (len(range(margin, side - margin, step)) for side in band.shape)
        z = np.zeros((rows, columns))
        vectors = np.zeros((_WITH_PARENT, columns))
        _add_whitened_squares(band, parent, self.whitening, margin, step, vectors, z)
        return z

    def information(self, gain: Array, floor: Array | None = None) -> Array:
        """The sum over the eigenvalues e of log2(floor + gain * e). The floor defaults to 1."""
        floor = np.ones(gain.shape) if floor is None else floor
        bits = np.empty(gain.shape)
        # The logarithm of a product costs a tenth of the sum of logarithms.
        _multiply_factors(floor.ravel(), gain.ravel(), self.eigenvalues, bits.ravel())
        np.log2(bits, out=bits)
        return bits


def _mean_products(band: Array, parent: Array) -> Array:
    """The lower triangle of the mean of c c', for patches read row by row and then the parent."""
    rows, columns = band.shape[0] - 2, band.shape[1] - 2
    size = _WITH_PARENT if parent.size else _PATCH
    sums = np.zeros((size, size))
    # A pair of the band's rows is multiplied once, and serves every patch that holds both.
    products = np.zeros((len(band), 3, 3, 3))
    _row_products(band, band, products)
    for top in range(3):
        below = products[top : top + rows, : 3 - top].sum(axis=0)
        sums[3 * top : _PATCH, 3 * top : 3 * top + 3] = below.reshape(-1, 3)
    if parent.size:
        _row_products(parent[1:-1], band, products)
        sums[_PATCH, :_PATCH] = products[:rows, :, :, 1].sum(axis=0).ravel()
        sums[_PATCH, _PATCH] = np.einsum("ij,ij", parent[1:-1, 1:-1], parent[1:-1, 1:-1])
    sums /= rows * columns
    return sums


def _patch_means(band: Array) -> Array:
    height, width = band.shape
    columns = band.sum(axis=0)
    strips = [columns - band[:top].sum(0) - band[height - 2 + top :].sum(0) for top in range(3)]
    sums = [strip[left : width - 2 + left].sum() for strip in strips for left in range(3)]
    means: Array = np.array(sums) / ((height - 2) * (width - 2))
    return means


@fast_kernel
def _row_products(x: Array, y: Array, products: Array) -> None:
    """products[i, down, b, a] is the sum over j of x[i, j + a] * y[i + down, j + b]."""
    for i in range(x.shape[0]):
        for down in range(min(3, y.shape[0] - i)):
            row = np.uintp(i + down)
            s00 = s01 = s02 = s10 = s11 = s12 = s20 = s21 = s22 = 0.0
            for j in range(x.shape[1] - 2):
                x0, x1, x2 = x[i, j], x[i, j + 1], x[i, j + 2]
                y0, y1, y2 = y[row, j], y[row, j + 1], y[row, j + 2]
                s00, s01, s02 = s00 + y0 * x0, s01 + y0 * x1, s02 + y0 * x2
                s10, s11, s12 = s10 + y1 * x0, s11 + y1 * x1, s12 + y1 * x2
                s20, s21, s22 = s20 + y2 * x0, s21 + y2 * x1, s22 + y2 * x2
            sums = products[i, down]
            sums[0, 0], sums[0, 1], sums[0, 2] = s00, s01, s02
            sums[1, 0], sums[1, 1], sums[1, 2] = s10, s11, s12
            sums[2, 0], sums[2, 1], sums[2, 2] = s20, s21, s22


@fast_kernel
def _add_whitened_squares(
    band: Array, parent: Array, whitening: Array, margin: int, step: int, vectors: Array, z: Array
) -> None:
    count = z.shape[1]
    for i in range(z.shape[0]):
        centre = margin + step * i
        for place in range(_WITH_PARENT if parent.size else _PATCH):
            if place < _PATCH:
                source = band[centre - 1 + place // 3, margin - 1 + place % 3 :]
            else:
                source = parent[centre, margin:]
            for j in range(count):
                vectors[place, j] = source[np.uintp(step * j)]
        for axis in range(0, _WITH_PARENT, 2):
            for j in range(count):
                one, other = 0.0, 0.0
                for place in range(_WITH_PARENT):
                    one += whitening[axis, place] * vectors[place, j]
                    other += whitening[axis + 1, place] * vectors[place, j]
                z[i, j] += one * one + other * other


@fast_kernel
def _multiply_factors(floor: Array, gain: Array, eigenvalues: Array, product: Array) -> None:
    largest = eigenvalues.size - 1
    highest_gain = _LARGEST_FACTOR / max(1.0, eigenvalues[largest])
    for j in range(product.size):
        bounded = min(gain[j], highest_gain)
        total = floor[j] + bounded * eigenvalues[largest] if largest == _PATCH else 1.0
        for k in range(_PATCH):
            total *= floor[j] + bounded * eigenvalues[k]
        product[j] = total
