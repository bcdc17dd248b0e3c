"""The formula that turns the inputs of `quality` into a rating, and its fitted numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

FILE = Path(__file__).with_name("model.json")
# The inputs that cover the whole image, each with its score for identical images.
BEST = {"mad": 0.0, "gscd": 0.0, "adm": 1.0, "ssimulacra2": 100.0}
# The author of SSIMULACRA 2 calls images above this score visually lossless.
LOSSLESS = 90.0


def distance(name: str, score: Any) -> Any:
    """How far an input is from its best. ADM above 1, from raised contrast, counts as 1."""
    return np.maximum(BEST[name] - score, 0) if BEST[name] else score


@dataclass(frozen=True)
class Model:
    # For each input, the distance that alone would halve the rating.
    halving: Mapping[str, float]
    exponent: float
    # What people give an image in which they see no damage. They seldom use the top of a scale.
    ceiling: float
    # The root mean square error on scenes that were held out of the fit.
    held_out_error: float = 0.0

    def rating(self, inputs: Mapping[str, Any]) -> Any:
        """From 0 to 100, for numbers or arrays. It never rises when an input gets worse."""
        overall = sum(
            (distance(name, inputs[name]) / halving) ** self.exponent
            for name, halving in self.halving.items()
        )
        # Negligible for compression, 1 for an accident, and slow to grow from there.
        local = np.minimum(inputs["local"] ** 4, inputs["local"] ** 0.4)
        # Past the point where no damage can be seen, the ceiling rises to 100 for identical images.
        top = np.interp(inputs["ssimulacra2"], [LOSSLESS, 100], [self.ceiling, 100])
        return top / (1 + np.maximum(overall, local))
