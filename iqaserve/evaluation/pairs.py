"""Which pairs of rows people told apart, and how far each metric sets them apart."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from iqaserve.evaluation.dataset import Mask, Ratings, Values

LEVEL = 0.95


@dataclass(frozen=True)
class Pairs:
    """Every pair i < j of a table's pairable rows, in the order (0, 1), (0, 2), ... (1, 2), ..."""

    rows: Mask
    # 1 if i was rated significantly higher than j, -1 if lower, 0 if they are similar.
    verdicts: NDArray[np.int8]
    from_votes: bool

    @property
    def different(self) -> int:
        return int(np.count_nonzero(self.verdicts))

    @property
    def similar(self) -> int:
        return len(self.verdicts) - self.different


def judge_pairs(ratings: Ratings) -> Pairs:
    rows = ratings.pairable
    ratings = ratings[rows]
    verdicts = np.zeros(ratings.pair_count, np.int8)
    if verdicts.size:
        least_gap = _tukey_hsd(ratings) if ratings.from_votes else _z_test(ratings)
        for i, span in _spans(len(ratings.mean)):
            gap = ratings.mean[i] - ratings.mean[i + 1 :]
            verdicts[span] = np.sign(gap) * (np.abs(gap) >= least_gap(i))
    return Pairs(rows, verdicts, ratings.from_votes)


def differences(tables: Sequence[tuple[Pairs, Values]]) -> tuple[Values, Values]:
    """Over scores that rise with the ratings: each different pair's higher-rated score less the
    other, and each similar pair's distance."""
    different = np.empty(sum(pairs.different for pairs, _ in tables))
    similar = np.empty(sum(pairs.similar for pairs, _ in tables))
    d = s = 0
    for pairs, all_scores in tables:
        scores = all_scores[pairs.rows]
        for i, span in _spans(len(scores)):
            delta, verdicts = scores[i] - scores[i + 1 :], pairs.verdicts[span]
            signed, alike = (delta * verdicts)[verdicts != 0], np.abs(delta[verdicts == 0])
            different[d : d + len(signed)], similar[s : s + len(alike)] = signed, alike
            d, s = d + len(signed), s + len(alike)
    return different, similar


def _spans(count: int) -> Iterator[tuple[int, slice]]:
    """Each row, and where its pairs with the later rows stand. No square array is ever made."""
    start = 0
    for i in range(count - 1):
        yield i, slice(start, start := start + count - 1 - i)


def _z_test(ratings: Ratings) -> Callable[[int], Values]:
    """Krasula's eqs. 1 and 2: the least gap in ratings between row i and each later one."""
    critical = stats.norm.ppf(LEVEL)
    variance = ratings.std**2 / ratings.observers

    def least_gap(i: int) -> Values:
        deviation = np.sqrt(variance[i] + variance[i + 1 :])
        return np.asarray(critical * np.where(deviation > 0, deviation, 1e-6))

    return least_gap


def _tukey_hsd(ratings: Ratings) -> Callable[[int], Values]:
    """The same after a one-way ANOVA, in Kramer's form for unequal numbers of votes."""
    counts = ratings.observers
    freedom = float((counts - 1).sum())
    if freedom == 0:
        return lambda i: np.full(len(counts) - 1 - i, np.inf)
    within = np.nansum((counts - 1) * ratings.std**2) / freedom
    critical = stats.studentized_range.ppf(LEVEL, len(counts), freedom)
    return lambda i: critical * np.sqrt(within / 2 * (1 / counts[i] + 1 / counts[i + 1 :]))
