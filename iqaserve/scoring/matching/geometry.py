"""Where a candidate lies in its reference, and how a first guess at that is improved."""

from typing import NamedTuple, Self

import numpy as np

from iqaserve.images.maps import Box
from iqaserve.images.resampling import Region
from iqaserve.kernels.arrays import Array


class Placement(NamedTuple):
    """The candidate's point (x, y) is the reference's `origin + scale * (x, y)`."""

    origin: Array
    scale: Array

    @classmethod
    def between(cls, box: Box | Region, region: Box | Region) -> Self:
        """That which puts the candidate's `box` on the reference's `region`."""
        scale = np.divide(region[2:], box[2:])
        return cls(region[:2] - scale * box[:2], scale)

    def region(self, box: Box | Region) -> Region:
        corner, size = self.origin + self.scale * box[:2], self.scale * box[2:]
        return Region(*corner.tolist(), *size.tolist())

    def inverse(self) -> "Placement":
        return Placement(-self.origin / self.scale, 1 / self.scale)


def centred(inner: tuple[int, int], outer: tuple[int, int], scale: float) -> Placement:
    return Placement((outer - scale * np.array(inner)) / 2, np.full(2, scale))


def improved(
    placement: Placement,
    places: tuple[Array, Array],
    slopes: tuple[Array, Array],
    errors: Array,
    weights: Array,
    least_slope: float,
) -> tuple[Placement, float]:
    """One step of Gauss and Newton's method, and how far it moved a place at most.

    `errors` is the candidate less the reference at the candidate's `places` (x and y), and `slopes`
    is how the reference changes there for each of the candidate's pixels. Slopes under
    `least_slope` hardly move it.
    """
    middle = np.array([each.mean() for each in places])
    reach = np.array([np.ptp(each) / 2 + 1 for each in places])
    u, v = ((each - m) / r for each, m, r in zip(places, middle, reach, strict=True))
    # The last unknown takes up a change of brightness.
    terms = np.stack([*slopes, slopes[0] * u, slopes[1] * v, np.ones_like(errors)]).reshape(5, -1)
    weighted = terms * weights.ravel()
    normal = np.einsum("in,jn->ij", weighted, terms)
    # What the picture leaves open, such as a shift along stripes, stays as it is.
    normal += np.diag([1e-4 * normal[:4, :4].trace() + least_slope**2 * normal[4, 4]] * 4 + [0])
    step = np.linalg.solve(normal, np.einsum("in,n->i", weighted, errors.ravel()))
    shift, growth = step[:2], np.clip(step[2:4] / reach, -0.1, 0.1)
    origin = placement.origin + placement.scale * (shift - growth * middle)
    moved = float(np.max(np.abs(shift) + np.abs(growth) * reach))
    return Placement(origin, placement.scale * (1 + growth)), moved
