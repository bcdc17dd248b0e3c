"""Mean squared error."""

from functools import partial

from iqaserve.kernels.arrays import Array
from iqaserve.synthesis.objectives.spec import Objective, Reading
from iqaserve.synthesis.vectors import dot


def mse(reference: Array, image: Array) -> Reading:
    """Equations 3 and 7."""
    error = image - reference
    value = dot(error, error) / error.size
    error *= 2 / error.size
    return Reading(value, error)


MSE = Objective(direction="lower", best=0.0, against=lambda reference: partial(mse, reference))
