"""The metrics and their maps."""

from functools import cache
from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from iqaserve.images.maps import MapSpec
from iqaserve.images.render import color_scale
from iqaserve.metrics.catalogue import CATALOGUE, DEFAULT_METRICS
from iqaserve.metrics.spec import Metric

router = APIRouter(tags=["metrics"])


class RawScale(BaseModel):
    """A sample s of the raw PNG stands for low + (high - low) * s / 65535."""

    low: float
    high: float


class ColorScale(BaseModel):
    """A value v lies at ((v - dark) / (bright - dark)) ** exponent along `colors`."""

    dark: float
    bright: float
    exponent: float
    colors: list[str] = Field(description="Evenly spaced stops, as #rrggbb.")


class MapInfo(BaseModel):
    name: str
    title: str
    description: str
    kind: Literal["damage", "picture"]
    main: bool = Field(description="Whether a job makes it by default.")
    raw: RawScale
    color: ColorScale


class MetricInfo(BaseModel):
    name: str
    title: str
    version: int = Field(description="Raised whenever a result changes.")
    summary: str
    citation: str
    default: bool = Field(description="Whether a job computes it by default.")
    direction: Literal["lower", "higher"] = Field(description="Which scores are better.")
    range: list[float | None] = Field(description="Lowest and highest score; null if unbounded.")
    best: float | None = Field(description="What identical images score, if always the same.")
    landmarks: list[float] = Field(description="Scores from good to bad that span everyday damage.")
    least_size: int = Field(description="An image with a shorter side gets a null score.")
    grades: dict[str, float] = Field(description="Words for scores, each with its worst score.")
    held_out_error: float | None = Field(
        description="For a fitted metric, its error on ratings that it was not fitted on."
    )
    components: dict[str, str]
    maps: list[MapInfo]


class Catalogue(BaseModel):
    metrics: list[MetricInfo]


@router.get("/v1/metrics")
def list_metrics() -> Catalogue:
    """Every metric: what it means, its direction and range, its components and its maps."""
    return _catalogue()


@cache
def _catalogue() -> Catalogue:
    return Catalogue(metrics=[_metric_info(metric) for metric in CATALOGUE.values()])


def _metric_info(metric: Metric) -> MetricInfo:
    derived = {
        "default": metric.name in DEFAULT_METRICS,
        "maps": [_map_info(spec) for spec in metric.maps],
    }
    return MetricInfo.model_validate(vars(metric) | derived)


def _map_info(spec: MapSpec) -> MapInfo:
    (low, high), (dark, bright) = spec.raw_range, spec.color_range
    color = ColorScale(
        dark=dark, bright=bright, exponent=spec.color_exponent, colors=color_scale(spec)
    )
    return MapInfo.model_validate(
        vars(spec)
        | {"title": spec.title or spec.name, "raw": RawScale(low=low, high=high), "color": color}
    )
