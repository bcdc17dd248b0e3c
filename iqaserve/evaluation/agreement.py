"""How closely one metric's scores follow the ratings, before and after a logistic mapping."""

import math

import numpy as np
from scipy import stats

from iqaserve.calibration.curve import MappingName
from iqaserve.evaluation.dataset import Ratings, Values
from iqaserve.evaluation.mapping import apply_curve, fit_curve
from iqaserve.evaluation.options import LEAST_ROWS
from iqaserve.evaluation.report import Agreement, Interval

Z_95 = 1.96


def measure_agreement(
    scores: Values, ratings: Ratings, mapping: MappingName, slope: int
) -> Agreement:
    """`slope` is the sign that the correlations are expected to have: it is divided out."""
    count = len(scores)
    srocc = spearman(slope * scores, ratings.mean)
    if srocc is None:
        return Agreement()
    krocc = stats.kendalltau(slope * scores, ratings.mean).statistic
    # Fieller's variance for a rank correlation is 1.06 times Fisher's.
    srocc_interval = _correlation_interval(srocc, count, 1.06)
    if count < LEAST_ROWS:
        return Agreement(srocc=srocc, srocc_interval=srocc_interval, krocc=krocc)

    curve = fit_curve(scores, ratings.mean, mapping)
    predicted = apply_curve(curve, scores)
    residuals = predicted - ratings.mean
    plcc = pearson(predicted, ratings.mean)
    beyond_interval = _excess(residuals, Z_95 * ratings.standard_error)
    beyond_bars = _excess(residuals, 2 * ratings.std)
    kurtosis, jarque_bera = _normality(residuals, scale=float(np.ptp(ratings.mean)))
    return Agreement(
        srocc=srocc,
        srocc_interval=srocc_interval,
        krocc=krocc,
        plcc=plcc,
        plcc_interval=_correlation_interval(plcc, count),
        rmse=rms(residuals),
        rmse_epsilon=rms(beyond_interval) if beyond_interval.size else None,
        outlier_ratio=float(np.mean(beyond_bars > 0)) if beyond_bars.size else None,
        outlier_distance=float(beyond_bars.sum()) if beyond_bars.size else None,
        residual_variance=float(residuals.var(ddof=1)),
        kurtosis=kurtosis,
        jarque_bera=jarque_bera,
        jarque_bera_p=None if jarque_bera is None else stats.chi2.sf(jarque_bera, 2),
        curve=curve,
    )


def pearson(x: Values, y: Values) -> float | None:
    if len(x) < 3 or np.ptp(x) == 0 or np.ptp(y) == 0:
        return None
    return float(np.corrcoef(x / np.ptp(x), y / np.ptp(y))[0, 1])


def spearman(x: Values, y: Values) -> float | None:
    return pearson(stats.rankdata(x), stats.rankdata(y))


def rms(values: Values) -> float:
    return math.sqrt(np.mean(values**2))


def _excess(residuals: Values, allowance: Values) -> Values:
    """By how much each error exceeds its allowance, over the rows that have one."""
    excess: Values = np.maximum(np.abs(residuals) - allowance, 0)
    return excess[np.isfinite(allowance)]


def _normality(residuals: Values, scale: float) -> tuple[float | None, float | None]:
    """Kurtosis and the Jarque-Bera statistic. A perfect fit leaves only rounding, and has none."""
    if residuals.std() < 1e-9 * scale:
        return None, None
    z = (residuals - residuals.mean()) / residuals.std()
    skew, kurtosis = float(np.mean(z**3)), float(np.mean(z**4))
    return kurtosis, len(z) / 6 * (skew**2 + (kurtosis - 3) ** 2 / 4)


def _correlation_interval(r: float | None, count: int, inflation: float = 1.0) -> Interval | None:
    if r is None or count <= 3:
        return None
    if abs(r) >= 1:
        return Interval(low=r, high=r)
    z, margin = math.atanh(r), Z_95 * math.sqrt(inflation / (count - 3))
    return Interval(low=math.tanh(z - margin), high=math.tanh(z + margin))
