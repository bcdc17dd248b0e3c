"""The catalogue's GMSD on unrounded pixels, with its gradient."""

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.metrics.gmsd import CONSTANT
from iqaserve.synthesis.objectives.spec import Objective, Reading


class Gmsd:
    """The standard deviation of the similarity of edge strengths, in images of half the size."""

    def __init__(self, reference: Array) -> None:
        self._strength_x = _edges(_halve(reference))[2]

    def __call__(self, image: Array) -> Reading:
        across, down, strength_y = _edges(_halve(image))
        strength_x = self._strength_x
        energy = strength_x**2 + strength_y**2 + CONSTANT
        similarity = (2 * strength_x * strength_y + CONSTANT) / energy
        value = float(similarity.std(ddof=1))
        if value == 0:
            return Reading(value, np.zeros_like(image))

        by_similarity = (similarity - similarity.mean()) / ((similarity.size - 1) * value)
        by_strength = by_similarity * 2 * (strength_x - similarity * strength_y) / energy
        # Where there is no edge its strength has a corner, and the slope is taken as 0.
        by_edge = by_strength / np.maximum(strength_y, 1e-9)
        # Prewitt's filters are odd, so each is its own adjoint but for the sign.
        by_half = -(_prewitt_across(by_edge * across) + _prewitt_across((by_edge * down).T).T)
        gradient = (by_half / 4).repeat(2, axis=1)[:, : image.shape[1]].repeat(2, axis=0)
        return Reading(value, gradient[: image.shape[0]])


def _halve(image: Array) -> Array:
    """The means of 2 x 2 blocks, with zeros past an odd edge."""
    height, width = image.shape
    rows = image[::2].copy()
    rows[: height // 2] += image[1::2]
    blocks = rows[:, ::2].copy()
    blocks[:, : width // 2] += rows[:, 1::2]
    return blocks / 4


def _edges(image: Array) -> tuple[Array, Array, Array]:
    across, down = _prewitt_across(image), _prewitt_across(image.T).T
    return across, down, np.sqrt(across**2 + down**2)


def _prewitt_across(image: Array) -> Array:
    """Three rows of (-1, 0, 1) / 3, with zeros outside the image."""
    padded = np.zeros_like(image, shape=(image.shape[0] + 2, image.shape[1] + 2))
    padded[1:-1, 1:-1] = image
    rise = padded[:, 2:] - padded[:, :-2]
    mean: Array = (rise[:-2] + rise[1:-1] + rise[2:]) * (1 / 3)
    return mean


GMSD = Objective(direction="lower", best=0.0, against=Gmsd)
