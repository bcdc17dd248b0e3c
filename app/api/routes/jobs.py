"""Scoring jobs."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from app.api.intake import PARTS, gather_files, prepare
from app.api.options import COMMA_SEPARATED, Cursor, IdempotencyKey, JobId, Limit, Statuses, Wait
from app.api.outgoing.callbacks import callback_hosts
from app.api.uploads import request_body
from app.api.work import CurrentWork, accepted
from app.jobs.records import Kind
from app.jobs.scoring.results import Job
from app.jobs.scoring.stored import public_job
from iqaserve.images.options import ColorHandling, Resize
from iqaserve.metrics.catalogue import CATALOGUE, DEFAULT_METRICS
from iqaserve.scoring.request import MapChoice, score_options

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

Metrics = Annotated[
    list[str],
    Query(
        description=f"Names from the catalogue, or `all`. Default: {', '.join(DEFAULT_METRICS)}.",
        json_schema_extra={
            "items": {"type": "string", "title": "MetricName", "enum": [*CATALOGUE, "all"]}
        },
    ),
    COMMA_SEPARATED,
]
Maps = Annotated[MapChoice, Query(description="`main` is visibility, eta and gscd.")]
CalibrationName = Annotated[
    str | None, Query(description="Also predict DMOS, with this calibration.", examples=["live"])
]
Thresholds = Annotated[
    list[str],
    Query(
        description="`metric:score`. A candidate passes if it is at least that good by each.",
        examples=[["mad:40"]],
    ),
    COMMA_SEPARATED,
]
Background = Annotated[
    str | None,
    Query(
        description="What shows through transparency, as rrggbb. Default: black and white, "
        "whichever scores worse.",
        examples=["ffffff"],
    ),
]
ResizeOption = Annotated[Resize, Query(description="Which image to scale if the sizes differ.")]
Color = Annotated[
    ColorHandling, Query(description="`convert` to sRGB, or `ignore` profiles and colour tags.")
]
Tag = Annotated[
    str | None,
    Query(
        min_length=1,
        max_length=128,
        pattern=r"^[^\x00-\x1f\x7f]*$",
        description="Groups jobs in lists and in statistics.",
        examples=["webp-q75"],
    ),
]
CallbackUrl = Annotated[str | None, Query(description="Gets a signed POST when the job ends.")]
ReferenceUrl = Annotated[str | None, Query(description="In place of the `reference` part.")]
DistortedUrls = Annotated[
    list[str],
    Query(
        description="In place of `distorted` parts, or after them. Repeat it for several: a "
        "comma belongs to the URL.",
    ),
]


class JobPage(BaseModel):
    jobs: list[Job]
    next_cursor: str | None = Field(description="Pass it as `cursor`. Null on the last page.")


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
        calibration=calibration,
        background=background,
        resize=resize,
        color=color,
    )
    if callback_url is not None:
        callback_hosts(work.service.settings).check(callback_url)
    files = await gather_files(work, reference_url, distorted_url)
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
    limit: Limit = 50,
    cursor: Cursor = None,
) -> JobPage:
    """Your recent jobs, newest first."""
    records, following = await work.page(
        Kind.SCORE, tag=tag, statuses=status, limit=limit, cursor=cursor
    )
    return JobPage(jobs=[public_job(record) for record in records], next_cursor=following)


@router.get("/{id}")
async def get_job(work: CurrentWork, job_id: JobId, wait: Wait = 0) -> Job:
    """A job, with its results once it has finished."""
    return public_job(await work.get(Kind.SCORE, job_id, wait))


@router.delete("/{id}", status_code=204)
async def delete_job(work: CurrentWork, job_id: JobId) -> None:
    """Cancel a job and erase it, with the files and maps that no other job has drawn on."""
    await work.erase(await work.get(Kind.SCORE, job_id))
