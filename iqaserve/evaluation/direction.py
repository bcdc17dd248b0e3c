"""Which way is better, for the ratings and for each metric."""

from dataclasses import dataclass

from iqaserve.calibration.model import Direction
from iqaserve.evaluation import names
from iqaserve.evaluation.agreement import spearman
from iqaserve.evaluation.dataset import Dataset

SIGN: dict[Direction, int] = {"higher": 1, "lower": -1}
# Well-known metrics settle the ratings' direction only if they follow them this closely in sum.
_CONVINCING = 0.3


@dataclass(frozen=True)
class Directions:
    ratings: Direction
    metrics: dict[str, Direction]
    notes: list[str]

    def slope(self, metric: str) -> int:
        """1 if ratings rise with this metric's scores, -1 if they fall."""
        return SIGN[self.ratings] * SIGN[self.metrics[metric]]


def find_directions(dataset: Dataset, stated: Direction | None) -> Directions:
    trends = {name: spearman(x, dataset.ratings.mean) or 0.0 for name, x in dataset.scores.items()}
    known = {name: way for name in trends if (way := names.metric_direction(name))}
    evidence = sum(SIGN[way] * trends[name] for name, way in known.items())
    notes = []
    if stated:
        ratings = stated
    elif abs(evidence) >= _CONVINCING:
        ratings = _direction(evidence)
        if ratings != names.rating_direction(dataset.subjective):
            notes.append(f"The scores show that {ratings} {dataset.subjective!r} is better.")
    else:
        ratings = names.rating_direction(dataset.subjective)
        notes.append(
            f"{ratings.capitalize()} {dataset.subjective!r} is taken as better. If that is wrong, "
            "set subjective_direction: the metrics' directions turn with it, and no figure changes."
        )
    metrics = {name: _direction(SIGN[ratings] * trend) for name, trend in trends.items()}
    notes += [
        f"{name!r} is usually better when {way}, but here it is better when {metrics[name]}."
        for name, way in known.items()
        if way != metrics[name]
    ]
    return Directions(ratings, metrics, notes)


def _direction(value: float) -> Direction:
    return "higher" if value >= 0 else "lower"
