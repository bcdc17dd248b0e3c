"""What the search needs of a metric."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from iqaserve.kernels.arrays import Array


class Reading(NamedTuple):
    value: float
    # The derivative of the value by each pixel of the distorted image.
    gradient: Array


# Takes a distorted image: C-ordered float64 grey values from 0 to 255, of the reference's size.
Measure: TypeAlias = Callable[[Array], Reading]


@dataclass(frozen=True)
class Objective:
    direction: Literal["lower", "higher"]
    # What the reference itself scores.
    best: float
    # Takes the reference, and works out once whatever depends on it alone.
    against: Callable[[Array], Measure]
