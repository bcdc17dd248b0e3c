"""The Gaussian scale mixture model of a subband, which VIF, IFC and IW-SSIM rest on.

A neighbourhood c (3 x 3 samples, and perhaps their parent in the next band) is taken to be a
Gaussian vector with the band's covariance C, times the root of a local multiplier z.
"""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Array
from app.engine.jit import fast_kernel

# An eigenvalue is rounding noise below this share of the sum of all.
ROUNDING = 1e-12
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
    eigenvalues: Array
    # z = |whitening @ c|^2, padded with zeros to the size that has a parent.
    whitening: Array

    @classmethod
    def fit(cls, band: Array, parent: Array = NO_PARENT, *, centred: bool) -> "ScaleMixture":
        """Estimate C from every neighbourhood. `parent` has the band's size.

        Stripes, ramps and flat areas make C singular. Directions in which the band does not vary
        get the eigenvalue 0 and are left out of z, as a pseudo-inverse does.
        """
        size = _WITH_PARENT if parent.size else _PATCH
        sums = np.zeros((_WITH_PARENT, _WITH_PARENT))
        _add_patch_products(band, sums)
        if parent.size:
            _add_parent_products(band, parent, sums[_PATCH])
        covariance = sums[:size, :size] / ((band.shape[0] - 2) * (band.shape[1] - 2))
        noise = ROUNDING * max(1.0, covariance.trace())
        if centred:
            means = _patch_means(band)
            covariance -= np.outer(means, means)
        eigenvalues, vectors = np.linalg.eigh(covariance, "L")
        varies = eigenvalues > noise
        whitening = np.zeros_like(sums)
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
        product = np.ones(gain.shape) if floor is None else floor.copy()
        _multiply_factors(gain, self.eigenvalues, np.empty(gain.shape[1]), product)
        np.log2(product, out=product)
        return product


def _patch_means(band: Array) -> Array:
    height, width = band.shape
    columns = band.sum(axis=0)
    strips = [columns - band[:top].sum(0) - band[height - 2 + top :].sum(0) for top in range(3)]
    sums = [strip[left : width - 2 + left].sum() for strip in strips for left in range(3)]
    return np.array(sums) / ((height - 2) * (width - 2))


@fast_kernel
def _dot(x: Array, y: Array) -> float:
    total = 0.0
    for j in range(x.size):
        total += x[j] * y[j]
    return total


@fast_kernel
def _add_patch_products(band: Array, sums: Array) -> None:
    """Fill the lower triangle with the sums of c c' over all 3 x 3 patches.

    The 45 entries hold only 13 distinct displacements, and entries with the same one differ at
    the borders alone. So each pair of rows is multiplied once, and its ends are taken off.
    """
    height, width = band.shape
    for i in range(height):
        for dy in range(min(3, height - i)):
            for dx in range(-2 if dy else 0, 3):
                first, count = max(0, -dx), width - abs(dx)
                upper, lower = band[i, first : first + count], band[i + dy, first + dx :]
                whole = _dot(upper, lower)
                for left in range(3 - abs(dx)):
                    part = whole
                    for end in range(2 - abs(dx)):
                        j = end if end < left else end + width - 2
                        part -= upper[j] * lower[j]
                    for top in range(max(0, i - height + 3), min(2 - dy, i) + 1):
                        place = 3 * top + first + left
                        sums[place + 3 * dy + dx, place] += part


@fast_kernel
def _add_parent_products(band: Array, parent: Array, sums: Array) -> None:
    for i in range(band.shape[0] - 2):
        centres = parent[i + 1, 1:-1]
        for place in range(_PATCH):
            sums[place] += _dot(centres, band[i + place // 3, place % 3 :])
        sums[_PATCH] += _dot(centres, centres)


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
                vectors[place, j] = source[np.uint64(step * j)]
        for axis in range(0, _WITH_PARENT, 2):
            for j in range(count):
                one, other = 0.0, 0.0
                for place in range(_WITH_PARENT):
                    one += whitening[axis, place] * vectors[place, j]
                    other += whitening[axis + 1, place] * vectors[place, j]
                z[i, j] += one * one + other * other


@fast_kernel
def _multiply_factors(gain: Array, eigenvalues: Array, floor: Array, product: Array) -> None:
    """Replace each floor in `product` by its product of factors, so one logarithm is enough."""
    for i in range(gain.shape[0]):
        for j in range(floor.size):
            floor[j] = product[i, j]
            product[i, j] = 1.0
        for k in range(eigenvalues.size):
            eigenvalue = eigenvalues[k]
            for j in range(floor.size):
                product[i, j] *= min(floor[j] + gain[i, j] * eigenvalue, _LARGEST_FACTOR)
