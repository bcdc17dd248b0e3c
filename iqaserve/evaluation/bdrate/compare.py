"""The BD-rate of each encoder: on each reference, and then over all of them."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from iqaserve.evaluation.bdrate.curves import Column, Curve, Study
from iqaserve.evaluation.bdrate.report import (
    BdRateOptions,
    BdRateReport,
    EncoderResult,
    MetricResult,
    Reason,
    Skipped,
)
from iqaserve.evaluation.report import Interval
from iqaserve.kernels.arrays import Array
from iqaserve.tables.table import listed

_RESAMPLES = 10_000
_FEW_REFERENCES = 10
_LITTLE_OVERLAP = 0.25


def compare_encoders(study: Study, options: BdRateOptions) -> BdRateReport:
    notes = list(study.notes)
    metrics = {}
    for name, column in study.columns.items():
        encoders = {}
        for encoder in (each for each in column.curves if each != study.anchor):
            encoders[encoder], narrow = _encoder_result(column, study.anchor, encoder, options)
            if narrow:
                notes.append(
                    f"By {name}, {encoder} and {study.anchor} overlap by less than "
                    f"{100 * _LITTLE_OVERLAP:g} % on {listed(narrow, 3)}, so the BD-rate says "
                    "little there. Add settings so that both cover the same range."
                )
        metrics[name] = MetricResult(direction=column.direction, encoders=encoders)
    counts = [len(each.references) for m in metrics.values() for each in m.encoders.values()]
    if any(1 < count < _FEW_REFERENCES for count in counts):
        notes.append(f"Intervals from fewer than {_FEW_REFERENCES} references are too narrow.")
    return BdRateReport(
        name=study.name,
        anchor=study.anchor,
        rate=study.rate,
        confidence=options.confidence,
        metrics=metrics,
        notes=notes,
    )


def _encoder_result(
    column: Column, anchor: str, encoder: str, options: BdRateOptions
) -> tuple[EncoderResult, list[str]]:
    """The result, and the references on which the curves barely overlap."""
    logs, overlaps, skipped, trimmed = {}, {}, [], []
    # Sorted, so that the order of the table's rows does not change the bootstrap.
    for reference in sorted(column.curves[anchor] | column.curves[encoder]):
        curves = {name: column.curves[name].get(reference) for name in (anchor, encoder)}
        found = {name: curve for name, curve in curves.items() if curve}
        if obstacle := _obstacle(found, anchor, encoder, options.strict):
            skipped.append(Skipped(reference=reference, reason=obstacle[0], detail=obstacle[1]))
            continue
        if not all(curve.rises for curve in found.values()):
            trimmed.append(reference)
        fronts = found[anchor].trimmed(), found[encoder].trimmed()
        logs[reference] = _log_ratio(*fronts)
        overlaps[reference] = _overlap(*fronts)
    values = np.array(list(logs.values()))
    result = EncoderResult(
        bd_rate=_percent(values.mean()) if logs else None,
        interval=_bootstrap(values, options.confidence) if len(logs) > 1 else None,
        overlap=float(np.mean(list(overlaps.values()))) if logs else None,
        references={reference: _percent(value) for reference, value in logs.items()},
        skipped=skipped,
        trimmed=trimmed,
    )
    return result, [name for name, share in overlaps.items() if share < _LITTLE_OVERLAP]


def _obstacle(
    curves: dict[str, Curve], anchor: str, encoder: str, strict: bool
) -> tuple[Reason, str] | None:
    for name in (encoder, anchor):
        if name not in curves:
            return "missing", f"{name} has no files"
        if len(curves[name].rates) < 2:
            return "too_few_points", f"the curve of {name} has fewer than two points"
        if len(curves[name].trimmed().rates) < (len(curves[name].rates) if strict else 2):
            return "not_rising", f"the curve of {name} does not rise"
    if _overlap(curves[anchor].trimmed(), curves[encoder].trimmed()) <= 0:
        return "no_overlap", "the curves do not overlap"
    return None


def _common_range(first: Curve, second: Curve) -> tuple[float, float]:
    return max(first.quality[0], second.quality[0]), min(first.quality[-1], second.quality[-1])


def _overlap(first: Curve, second: Curve) -> float:
    low, high = _common_range(first, second)
    return float((high - low) / np.ptp(np.append(first.quality, second.quality)))


def _log_ratio(anchor: Curve, other: Curve) -> float:
    """The mean gap between the curves' log rates, over the qualities that both reach."""
    low, high = _common_range(anchor, other)
    first, second = (
        PchipInterpolator(curve.quality, np.log(curve.rates)).integrate(low, high)
        for curve in (anchor, other)
    )
    return float((second - first) / (high - low))


def _bootstrap(logs: Array, confidence: float) -> Interval:
    """The percentile interval of the mean. It is seeded, so a table always gives the same one."""
    random = np.random.default_rng(0)
    # In batches, which bounds the memory for thousands of references.
    means = [random.choice(logs, (100, len(logs))).mean(axis=1) for _ in range(_RESAMPLES // 100)]
    low, high = np.quantile(means, [(1 - confidence) / 2, (1 + confidence) / 2])
    return Interval(low=_percent(low), high=_percent(high))


def _percent(log_ratio: float) -> float:
    return float(100 * np.expm1(log_ratio))
