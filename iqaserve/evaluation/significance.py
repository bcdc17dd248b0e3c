"""Whether one metric is better than another by more than chance."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations

import numpy as np
from scipy import special, stats

from iqaserve.evaluation.dataset import Mask, Values
from iqaserve.evaluation.options import AucTest, C0Test
from iqaserve.evaluation.report import Agreement, Matrix, Significance
from iqaserve.evaluation.roc import CHUNK, Analysis, Area, Placements

Grids = tuple[list[list[float]], list[list[int]]]


def compare_residuals(
    metrics: Mapping[str, Agreement], count: int, confidence: float
) -> Significance:
    """The one-sided F-test of each two residual variances, uncorrected as in the papers."""
    variances = {
        name: found.residual_variance
        for name, found in metrics.items()
        if found.residual_variance is not None
    }
    values = list(variances.values())
    if not values:
        return Significance(metrics=[])

    def p_value(a: int, b: int) -> float:
        low, high = sorted((values[a], values[b]))
        return float(special.fdtr(count - 1, count - 1, low / high if high else 1))

    p, verdicts = _grids([-value for value in values], p_value, lambda p: p < 1 - confidence)
    return Significance(
        metrics=list(variances),
        f_critical=stats.f.ppf(confidence, count - 1, count - 1),
        f_test=Matrix(test="f", p_values=p, verdicts=verdicts),
    )


def compare_areas(areas: Sequence[Area], test: AucTest, confidence: float) -> Matrix:
    covariance = delong_covariance(areas)

    def p_value(a: int, b: int) -> float:
        if test == "hanley_mcneil":
            return hanley_mcneil(areas[a], areas[b], area_correlation(areas[a], areas[b]))
        variance = covariance[a, a] + covariance[b, b] - 2 * covariance[a, b]
        return 2 * _tail(areas[a].value - areas[b].value, variance)

    values = [area.value for area in areas]
    p, verdicts = _grids(values, p_value, lambda p: benjamini_hochberg(p, 1 - confidence))
    return Matrix(test=test, p_values=p, verdicts=verdicts)


def compare_c0(analyses: Sequence[Analysis], test: C0Test, confidence: float) -> Matrix:
    # Mirroring counts each pair twice.
    size = 2 * analyses[0].different
    correct = [2 * analysis.correct for analysis in analyses]
    p, verdicts = _grids(
        correct,
        lambda a, b: (fisher if test == "fisher" else pooled_z)(correct[a], correct[b], size),
        lambda p: benjamini_hochberg(p, 1 - confidence),
    )
    return Matrix(test=test, p_values=p, verdicts=verdicts)


def delong_covariance(areas: Sequence[Area]) -> Values:
    """The covariance of AUCs that were measured on the same pairs (DeLong et al., 1988)."""
    highs, lows = [area.high for area in areas], [area.low for area in areas]
    means = np.array([[area.value] for area in areas])

    def of_mean(placements: list[Placements], opposite: int) -> Values:
        count = len(placements[0])
        total = np.zeros((len(areas), len(areas)))
        for start in range(0, count, CHUNK):
            block = np.stack([p[start : start + CHUNK] for p in placements]) / (2 * opposite)
            block -= means
            total += block @ block.T
        return total / (max(count - 1, 1) * count)

    return of_mean(highs, len(lows[0])) + of_mean(lows, len(highs[0]))


def hanley_mcneil(a: Area, b: Area, correlation: float) -> float:
    """Krasula's eq. 4, one-sided."""
    first, second = a.standard_error, b.standard_error
    return _tail(a.value - b.value, first**2 + second**2 - 2 * correlation * first * second)


def area_correlation(a: Area, b: Area) -> float:
    """What Hanley and McNeil (1983) tabulate: the correlation of two areas in the binormal model,
    given their mean and the mean rank correlation of the two metrics within each class."""
    classes = zip(a.samples, b.samples, strict=True)
    taus = [stats.kendalltau(x, y).statistic if np.ptp(x) and np.ptp(y) else 0 for x, y in classes]
    auc = min(max((a.value + b.value) / 2, 1e-6), 1 - 1e-6)

    def covariance(rho: float) -> float:
        # Two comparisons that share one case correlate by rho / 2; this is P(both right) - AUC^2.
        owen = special.owens_t(special.ndtri(auc), math.sqrt((2 - rho) / (2 + rho)))
        return float(auc - 2 * owen - auc**2)

    return covariance(float(np.mean(taus))) / covariance(1)


def pooled_z(a: int, b: int, size: int) -> float:
    """Two-sided, for `a` and `b` successes in two samples of one size."""
    share = (a + b) / (2 * size)
    return 2 * _tail((a - b) / size, 2 * share * (1 - share) / size)


def fisher(a: int, b: int, size: int) -> float:
    """Half the two-sided value of Fisher's exact test: one tail, as the samples have one size.

    SciPy's own takes seconds on millions of pairs. Only the terms that matter are summed here.
    """
    least, total = min(a, b), a + b
    k = np.arange(max(0, total - size, least - 20 * math.isqrt(size) - 20), least + 1)
    logs = _log_choose(size, k) + _log_choose(size, total - k) - _log_choose(2 * size, total)
    return min(0.5, float(np.exp(logs).sum()))


def benjamini_hochberg(p_values: Values, rate: float) -> Mask:
    """Which comparisons are significant at this false discovery rate."""
    ranked = np.sort(p_values)
    passed = ranked[ranked < rate * np.arange(1, len(ranked) + 1) / max(len(ranked), 1)]
    return p_values <= float(passed.max(initial=-1))


def _log_choose(n: int, k: object) -> Values:
    k = np.asarray(k, float)
    return np.asarray(special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1))


def _tail(gap: float, variance: float) -> float:
    """The chance of a normal gap this large in one direction."""
    if variance <= 0:
        return 0.0 if gap else 0.5
    return float(special.ndtr(-abs(gap) / math.sqrt(variance)))


def _grids(
    merit: Sequence[float], p_value: Callable[[int, int], float], judge: Callable[[Values], Mask]
) -> Grids:
    """The p-values and verdicts of every two metrics."""
    couples = list(combinations(range(len(merit)), 2))
    found = np.array([p_value(a, b) for a, b in couples])
    p, verdicts = np.ones((len(merit),) * 2), np.zeros((len(merit),) * 2, int)
    for (a, b), value, significant in zip(couples, found, judge(found), strict=True):
        p[a, b] = p[b, a] = value
        verdicts[a, b] = np.sign(merit[a] - merit[b]) * significant
        verdicts[b, a] = -verdicts[a, b]
    return p.tolist(), verdicts.tolist()
