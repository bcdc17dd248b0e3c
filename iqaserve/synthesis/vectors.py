"""Images as vectors in the box 0..255.

The search magnifies any difference in rounding. So every sum is taken in one fixed order, column
by column: that still vectorises, and the result does not depend on the processor or on a BLAS.
"""

import numpy as np

from iqaserve.kernels.arrays import Array
from iqaserve.kernels.jit import kernel

WHITE = 255.0


def dot(a: Array, b: Array) -> float:
    columns = np.zeros(a.shape[1])
    _dot(a, b, columns)
    return float(columns.sum())


def moved(image: Array, direction: Array, distance: float) -> Array:
    """image + distance * direction, clipped to the box."""
    out = np.empty_like(image)
    _move(image, direction, distance, out)
    return out


def unblocked(image: Array, direction: Array, sign: float) -> Array:
    """sign * direction, but 0 for the pixels that it would push out of the box."""
    out = np.empty_like(image)
    _project(image, direction, direction, sign, 0.0, out)
    return out


def tangent(
    image: Array, gain: Array, normal: Array, sign: float, price: float
) -> tuple[Array, float]:
    """sign * gain - p * normal, at right angles to `normal` among the pixels free to move; and p.

    Which pixels are free depends on p itself, so they are chosen with the last step's `price`.
    """
    columns = np.zeros((2, image.shape[1]))
    _free_products(image, gain, normal, sign, price, columns)
    along, length = columns.sum(axis=1).tolist()
    price = along / length if length > 0 else 0.0
    out = np.empty_like(image)
    _project(image, gain, normal, sign, price, out)
    return out, price


@kernel
def _is_blocked(pixel: float, push: float) -> bool:
    return ((pixel <= 0) & (push < 0)) | ((pixel >= WHITE) & (push > 0))


@kernel
def _dot(a: Array, b: Array, columns: Array) -> None:
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            columns[j] += a[i, j] * b[i, j]


@kernel
def _move(image: Array, direction: Array, distance: float, out: Array) -> None:
    for i in range(image.shape[0]):
        for j in range(image.shape[1]):
            out[i, j] = min(max(image[i, j] + distance * direction[i, j], 0.0), WHITE)


@kernel
def _free_products(
    image: Array, gain: Array, normal: Array, sign: float, price: float, columns: Array
) -> None:
    for i in range(image.shape[0]):
        for j in range(image.shape[1]):
            push = sign * gain[i, j] - price * normal[i, j]
            free = 0.0 if _is_blocked(image[i, j], push) else normal[i, j]
            columns[0, j] += free * sign * gain[i, j]
            columns[1, j] += free * free


@kernel
def _project(
    image: Array, gain: Array, normal: Array, sign: float, price: float, out: Array
) -> None:
    for i in range(image.shape[0]):
        for j in range(image.shape[1]):
            push = sign * gain[i, j] - price * normal[i, j]
            out[i, j] = 0.0 if _is_blocked(image[i, j], push) else push
