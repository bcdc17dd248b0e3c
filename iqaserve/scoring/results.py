"""The scores of a request's candidates, as users see them: with thresholds, ratings and ties."""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal

from pydantic import BaseModel, Field

from iqaserve.evaluation.calibration import Calibration
from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.scoring.files import FileInfo, JobError
from iqaserve.scoring.findings import Finding, Findings
from iqaserve.scoring.request import ScoreRequest, Threshold


class MetricResult(BaseModel):
    score: float | None = Field(description="Null if the metric cannot apply; `note` says why.")
    components: dict[str, float]
    dmos: float | None = Field(None, description="The rating that the calibration predicts.")
    dmos_interval: list[float] | None = Field(
        None, description="The low and the high end of the 95 % prediction interval."
    )
    dmos_outside_range: bool | None = Field(
        None, description="Whether the score lies outside those that the calibration was fitted on."
    )
    tied_with_best: bool | None = Field(
        None,
        description="Whether the gap to the job's best candidate is under the calibration's ROC "
        "threshold, so that this metric cannot show that people would tell them apart.",
    )
    passed: bool | None = Field(None, description="Null without a threshold on this metric.")
    background: str | None = Field(
        None, description="For a pair with transparency, the colour that this score is over."
    )
    note: str | None = None
    cached: bool = False


class Resized(BaseModel):
    image: Literal["reference", "distorted"] = Field(description="Which image was scaled.")
    width: int = Field(description="The size that the pair was compared at.")
    height: int


class CandidateResult(BaseModel):
    distorted: FileInfo
    error: JobError | None = Field(None, description="Why this candidate has no scores.")
    warnings: list[str] = []
    passed: bool | None = Field(
        None, description="Whether it met every threshold. Null without any; false with an error."
    )
    resized: Resized | None = None
    metrics: dict[str, MetricResult] = {}
    maps: dict[str, str] = Field({}, description="The URL of each map, by name.")


def candidate_results(
    request: ScoreRequest, found: Sequence[Findings], locate_map: Callable[[int, str, Finding], str]
) -> list[CandidateResult]:
    """Put findings in their public form. `locate_map(candidate, map, finding)` places each map."""
    results = []
    for index, (candidate, findings) in enumerate(zip(request.candidates, found, strict=True)):
        result = CandidateResult(distorted=candidate.file)
        if isinstance(findings, JobError):
            result.error = findings
        else:
            _fill(result, request, findings)
            result.maps = {
                name: locate_map(index, name, findings[metric])
                for metric in request.options.metrics
                for name in findings[metric].maps
            }
        if request.options.thresholds:
            result.passed = not result.error and all(
                metric.passed is not False for metric in result.metrics.values()
            )
        results.append(result)
    if request.calibration and len(results) > 1:
        _mark_ties(results, request.options.metrics, request.calibration)
    return results


def _fill(result: CandidateResult, request: ScoreRequest, findings: Mapping[str, Finding]) -> None:
    for name in request.options.metrics:
        finding = findings[name]
        result.metrics[name] = _metric_result(name, finding, request)
    # Every finding on a pair says the same about the pair.
    result.warnings = finding.warnings
    if finding.resized:
        result.resized = Resized(image=finding.resized, width=finding.width, height=finding.height)


def _metric_result(name: str, finding: Finding, request: ScoreRequest) -> MetricResult:
    result = MetricResult(
        score=finding.score,
        components=finding.components,
        passed=_passed(name, finding.score, request.options.thresholds),
        background=finding.background,
        note=finding.note,
        cached=finding.cached,
    )
    if request.calibration is None or finding.score is None:
        return result
    prediction = request.calibration.predict(CATALOGUE[name], finding.score)
    if prediction is None:
        note: str | None = f"The calibration {request.calibration.name!r} does not cover {name}."
    else:
        result.dmos = prediction.dmos
        result.dmos_interval = list(prediction.interval)
        result.dmos_outside_range = prediction.outside_range
        note = prediction.note
    result.note = " ".join(filter(None, [result.note, note])) or None
    return result


def _passed(name: str, score: float | None, thresholds: Sequence[Threshold]) -> bool | None:
    values = [threshold.value for threshold in thresholds if threshold.metric == name]
    if not values:
        return None
    # A gate that cannot measure stays shut.
    return score is not None and all(CATALOGUE[name].is_at_least(score, value) for value in values)


def _mark_ties(
    results: Sequence[CandidateResult], metrics: Sequence[str], calibration: Calibration
) -> None:
    for name in metrics:
        scored = [result.metrics[name] for result in results if not result.error]
        ties = calibration.tied_with_best(CATALOGUE[name], [result.score for result in scored])
        for result, tied in zip(scored, ties, strict=True):
            result.tied_with_best = tied
