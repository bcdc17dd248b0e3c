"""The two ROC analyses of Krasula, Fliegel, Le Callet and Klima (QoMEX 2016), for one metric.

Everything comes from one sort of each kind of pair. A pair's *placement* is the number of pairs of
the opposite class that it is rightly ordered against, doubled so that a tie counts 1. Their mean
gives the AUC, and their covariance across metrics gives DeLong's test.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from iqaserve.evaluation.agreement import Z_95
from iqaserve.evaluation.dataset import Values
from iqaserve.evaluation.pairs import Pairs, differences
from iqaserve.evaluation.report import Interval, Roc

Placements = NDArray[np.int32]
# False and true positive rates.
RocCurve = tuple[Values, Values]

CHUNK = 1 << 13
_CURVE_POINTS = 200
_SAMPLE = 5000


@dataclass(frozen=True)
class Area:
    """An area under a ROC curve, with the placements of its two classes in the order of pairs."""

    high: Placements
    low: Placements
    value: float
    standard_error: float
    curve: RocCurve
    # Each class's values on some of its pairs, the same ones for every metric.
    samples: tuple[Values, Values]

    @property
    def interval(self) -> Interval:
        return _interval(self.value, self.standard_error)


@dataclass(frozen=True)
class Analysis:
    different_similar: Area | None
    threshold: float | None
    better_worse: Area
    correct: int
    different: int

    def summary(self) -> Roc:
        c0, first = self.correct / self.different, self.different_similar
        return Roc(
            auc_different_similar=first.value if first else None,
            auc_different_similar_interval=first.interval if first else None,
            threshold=self.threshold,
            c0=c0,
            c0_interval=_interval(c0, math.sqrt(c0 * (1 - c0) / self.different)),
            auc_better_worse=self.better_worse.value,
            auc_better_worse_interval=self.better_worse.interval,
        )


def analyse(tables: Sequence[tuple[Pairs, Values]]) -> Analysis:
    """Scores must rise with the ratings, and at least one pair must be different."""
    different, similar = map(_Sorted, differences(tables))
    return Analysis(
        different_similar=_different_similar(different, similar) if similar.count else None,
        threshold=threshold(similar.values),
        better_worse=_better_worse(different),
        correct=different.count - int(np.searchsorted(different.values, 0, "right")),
        different=different.count,
    )


def threshold(similar: Values) -> float | None:
    """The difference in score that gives 5 % false positives."""
    return float(np.percentile(similar, 95, method="hazen")) if similar.size else None


def standard_error(auc: float, first: int, second: int) -> float:
    """Hanley and McNeil's (1982), for classes of these sizes: Krasula's eqs. 5 and 6."""
    q1, q2 = auc / (2 - auc), 2 * auc**2 / (1 + auc)
    variance = auc * (1 - auc) + (first - 1) * (q1 - auc**2) + (second - 1) * (q2 - auc**2)
    return math.sqrt(max(variance, 0) / (first * second))


class _Sorted:
    def __init__(self, values: Values) -> None:
        self.count = len(values)
        self.sample = _evenly(values, _SAMPLE)
        self.order = np.argsort(values).astype(np.int32)
        values.sort()
        self.values = values

    def below(self, limits: Values) -> NDArray[np.intp]:
        """Twice the number of values below each limit, plus the number equal to it."""
        start = np.searchsorted(self.values, limits.min(), "left")
        window = self.values[start : np.searchsorted(self.values, limits.max(), "right") + 1]
        first = np.searchsorted(window, limits, "left")
        counts = 2 * (start + first)
        if window.size:
            tied = window.take(first, mode="clip") == limits
            counts[tied] += np.searchsorted(window, limits[tied], "right") - first[tied]
        return np.asarray(counts)

    def above(self, limits: Values) -> NDArray[np.intp]:
        return 2 * self.count - self.below(limits)

    def beyond(self, limits: Values) -> NDArray[np.intp]:
        """As `above`, for the values' magnitudes. A zero would tie on both sides."""
        zeros = np.searchsorted(self.values, 0, "right") - np.searchsorted(self.values, 0, "left")
        return np.asarray(self.above(limits) + self.below(-limits) - zeros * (limits == 0))

    def place(self, placement: Callable[[Values], NDArray[np.intp]]) -> Placements:
        """Searching for values in their sorted order keeps the searches in the CPU's cache."""
        placements = np.empty(self.count, np.int32)
        for start in range(0, self.count, CHUNK):
            span = slice(start, start + CHUNK)
            placements[self.order[span]] = placement(self.values[span])
        return placements

    def quantiles(self) -> Values:
        return _evenly(self.values, _CURVE_POINTS)


def _different_similar(different: _Sorted, similar: _Sorted) -> Area:
    high = different.place(lambda values: similar.below(np.abs(values)))
    low = similar.place(different.beyond)
    auc = _mean(high, similar.count)
    limits = _just_above(np.abs(np.r_[different.quantiles(), similar.quantiles()]))
    curve = _curve(
        similar.above(limits) / similar.count, different.beyond(limits) / different.count
    )
    # The similar pairs are the first class here, as in the authors' program.
    error = standard_error(auc, similar.count, different.count)
    return Area(high, low, auc, error, curve, (np.abs(different.sample), similar.sample))


def _better_worse(different: _Sorted) -> Area:
    """Each pair stands in both classes, once mirrored, so both have the same placements."""
    count = different.count
    placements = different.place(lambda values: different.above(-values))
    auc = _mean(placements, count)
    limits = _just_above(np.r_[different.quantiles(), -different.quantiles()])
    curve = _curve(different.below(-limits) / count, different.above(limits) / count)
    samples = different.sample, -different.sample
    return Area(placements, placements, auc, standard_error(auc, count, count), curve, samples)


def _evenly(values: Values, most: int) -> Values:
    return values.take(np.linspace(0, len(values) - 1, min(len(values), most)).astype(int))


def _mean(placements: Placements, opposite: int) -> float:
    return int(placements.sum(dtype=np.int64)) / (2 * opposite * len(placements))


def _just_above(values: Values) -> Values:
    """Limits that tie with no value, and so give the curve's corners."""
    return np.nextafter(np.unique(values), np.inf)


def _curve(doubled_false: Values, doubled_true: Values) -> RocCurve:
    return np.r_[1, doubled_false / 2, 0], np.r_[1, doubled_true / 2, 0]


def _interval(value: float, error: float) -> Interval:
    return Interval(low=max(0, value - Z_95 * error), high=min(1, value + Z_95 * error))
