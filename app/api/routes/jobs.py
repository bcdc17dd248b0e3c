"""Scoring jobs."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from app.api.intake import PARTS, gather_files, prepare
from app.api.options import COMMA_SEPARATED, Cursor, IdempotencyKey, JobId, Limit, Statuses, Wait
from app.api.options import Tag as Tag
from app.api.outgoing.callbacks import callback_hosts
from app.api.routes.calibrations import calibration_name
from app.api.uploads import request_body
from app.api.work import CurrentWork, accepted
from app.jobs.records import Kind
from app.jobs.scoring.results import Job
from app.jobs.scoring.stored import public_job
from iqaserve.images.options import MAX_DENSITY, ColorHandling, Display, Resize
from iqaserve.metrics.catalogue import CATALOGUE, DEFAULT_METRICS, MAPS
from iqaserve.scoring.request import MapChoice, score_options

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

Metrics = Annotated[
    list[str],
    Query(
        description="The metrics to compute: names from the catalogue, or `all`. "
        f"The default is {', '.join(DEFAULT_METRICS)}.",
        json_schema_extra={
            "items": {"type": "string", "title": "MetricName", "enum": [*CATALOGUE, "all"]}
        },
    ),
    COMMA_SEPARATED,
]
_MAIN_MAPS = ", ".join(name for name, spec in MAPS.items() if spec.main)
Maps = Annotated[MapChoice, Query(description=f"Which maps to make. `main` means {_MAIN_MAPS}.")]
CalibrationName = Annotated[
    str | None, Query(description="Also predict DMOS with this calibration.", examples=["live"])
]
Thresholds = Annotated[
    list[str],
    Query(
        description="The worst score that passes, written as `metric:score`. A candidate must "
        "meet every threshold.",
        examples=[["quality:70"]],
    ),
    COMMA_SEPARATED,
]
Background = Annotated[
    str | None,
    Query(
        description="The colour behind transparent pixels, such as `ffffff`, `#fff` or `white`. "
        "By default both black and white are tried, and the worse score counts.",
        examples=["ffffff"],
    ),
]
ResizeOption = Annotated[
    Resize,
    Query(
        description="If the sizes differ, `reference` or `distorted` scales that image to the "
        "other's size, and `crop` scores the common top-left area. `auto` finds the part of the "
        "reference that a scaled, cropped or letterboxed candidate shows, and scores that."
    ),
]
Color = Annotated[
    ColorHandling,
    Query(description="Whether to `convert` to sRGB or to `ignore` profiles and colour tags."),
]
Density = Annotated[
    float,
    Query(
        ge=1,
        le=MAX_DENSITY,
        description="How many image pixels the screen shows for each CSS pixel.",
    ),
]
DisplayOption = Annotated[
    Display | None,
    Query(
        description="What the screen can show. The default is `hdr` for PQ and HLG files, and "
        "`srgb` for all others."
    ),
]
CallbackUrl = Annotated[
    str | None, Query(description="This URL receives a signed POST when the job ends.")
]
ReferenceUrl = Annotated[
    str | None, Query(description="Fetch the reference from this URL instead of uploading it.")
]
DistortedUrls = Annotated[
    list[str],
    Query(
        description="Fetch a candidate from this URL. Repeat the option for several, because a "
        "comma is part of the URL. They are listed after any uploaded candidates.",
    ),
]
Passed = Annotated[
    bool | None,
    Query(
        description="`false` lists the finished jobs in which a candidate did not pass its "
        "thresholds, and `true` those in which all did. A job without thresholds is in neither."
    ),
]


class JobPage(BaseModel):
    jobs: list[Job]
    next_cursor: str | None = Field(
        description="Pass this as `cursor` to get the next page. It is null on the last page."
    )


@router.post("", responses=accepted(Job), openapi_extra=request_body(PARTS))
async def create_job(
    work: CurrentWork,
    *,
    metrics: Metrics = [],
    maps: Maps = "main",
    calibration: CalibrationName = None,
    threshold: Thresholds = [],
    background: Background = None,
    resize: ResizeOption = "none",
    color: Color = "convert",
    density: Density = 1,
    display: DisplayOption = None,
    tag: Tag = None,
    callback_url: CallbackUrl = None,
    reference_url: ReferenceUrl = None,
    distorted_url: DistortedUrls = [],
    wait: Wait = 0,
    idempotency_key: IdempotencyKey = None,
) -> Job:
    """Score 1 to 32 candidates against one reference."""
    options = score_options(
        metrics,
        threshold,
        maps=maps,
        calibration=calibration and await calibration_name(work, calibration),
        background=background,
        resize=resize,
        color=color,
        density=density,
        display=display,
    )
    if callback_url is not None:
        callback_hosts(work.service.settings).check(callback_url)
    urls = {"reference": [reference_url] if reference_url else [], "distorted": distorted_url}
    files = await gather_files(work, Kind.SCORE, PARTS, **urls)
    submission = partial(prepare, work.service, files, options, tag, callback_url)
    record = await work.submit(submission, idempotency_key)
    del files, submission
    return public_job(await work.answer(record, wait))


@router.get("")
async def list_jobs(
    work: CurrentWork,
    *,
    tag: Tag = None,
    status: Statuses,
    passed: Passed = None,
    limit: Limit = 50,
    cursor: Cursor = None,
) -> JobPage:
    """List your recent jobs, newest first."""
    records, following = await work.page(
        Kind.SCORE, tag=tag, statuses=status, passed=passed, limit=limit, cursor=cursor
    )
    return JobPage(jobs=[public_job(record) for record in records], next_cursor=following)


@router.get("/{id}")
async def get_job(work: CurrentWork, job_id: JobId, wait: Wait = 0) -> Job:
    """Get a job, with its results once it has finished."""
    return public_job(await work.get(Kind.SCORE, job_id, wait))


@router.delete("/{id}", status_code=204)
async def delete_job(work: CurrentWork, job_id: JobId) -> None:
    """Cancel a job and erase it, with the files and maps that no other job uses."""
    await work.erase(await work.get(Kind.SCORE, job_id))
