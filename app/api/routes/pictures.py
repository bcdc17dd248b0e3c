"""A job's maps, and its images as they were scored."""

from typing import Annotated, Any, Literal

import anyio
from fastapi import APIRouter, Path, Query, Response
from starlette.concurrency import run_in_threadpool

from app.api.files import file_route, png_response
from app.api.options import JobId
from app.api.problems import RETRY_AFTER, ApiError, not_found
from app.api.schema import problem
from app.api.work import CurrentWork, Work
from app.jobs.database import Database
from app.jobs.previews import PREVIEW_FILE, PreviewRequest
from app.jobs.records import JobRecord, Kind, Submission, Upload
from app.jobs.scoring.cache import add_field, read_field
from app.jobs.scoring.stored import stored_results
from iqaserve.errors import InputError
from iqaserve.images.render import map_png
from iqaserve.metrics.catalogue import MAPS
from iqaserve.scoring.files import FileInfo
from iqaserve.scoring.request import ScoreRequest
from iqaserve.scoring.results import CandidateResult

router = APIRouter(prefix="/v1/jobs/{id}", tags=["jobs"])

Index = Annotated[int, Path(ge=0, description="The candidate's place in `results`, from 0.")]
MapName = Annotated[str, Path(json_schema_extra={"title": "MapName", "enum": list(MAPS)})]
Style = Literal["color", "raw"]

_PREVIEW_SECONDS = 60
# A large map takes a lot of memory to draw.
_DRAWING = anyio.CapacityLimiter(2)


def _picture_route() -> dict[str, Any]:
    route = file_route()
    route["responses"] |= {
        410: problem("It has expired or given way to newer jobs."),
        429: problem("More has arrived than can be done. See Retry-After."),
    }
    return route


@router.get("/results/{n}/maps/{name}.png", **_picture_route())
async def get_map(
    work: CurrentWork,
    job_id: JobId,
    n: Index,
    name: MapName,
    style: Annotated[
        Style,
        Query(description="`color`: bright is worse. `raw`: 16-bit grey, scaled as catalogued."),
    ] = "color",
) -> Response:
    """Where the damage is, at the image's size."""
    maps = _result(await work.get(Kind.SCORE, job_id), n).maps
    if name not in maps:
        raise not_found(
            f"This result's maps are: {', '.join(maps) or 'none'}. "
            "The job's options `metrics` and `maps` choose them."
        )
    arguments = (work.service.database, maps[name], name, style)
    return png_response(await anyio.to_thread.run_sync(_drawn, *arguments, limiter=_DRAWING))


@router.get("/results/{n}/reference.png", **_picture_route())
async def get_reference_image(work: CurrentWork, job_id: JobId, n: Index) -> Response:
    """The reference as this candidate was compared with it: upright, sRGB, at the maps' size."""
    record = await work.get(Kind.SCORE, job_id)
    reference = ScoreRequest.model_validate_json(record.request).reference
    return await _preview(work, record, reference, _result(record, n))


@router.get("/results/{n}/distorted.png", **_picture_route())
async def get_distorted_image(work: CurrentWork, job_id: JobId, n: Index) -> Response:
    """The candidate as it was compared: upright, sRGB, at the maps' size."""
    record = await work.get(Kind.SCORE, job_id)
    result = _result(record, n)
    return await _preview(work, record, result.distorted, result)


def _result(record: JobRecord, index: int) -> CandidateResult:
    results = stored_results(record)
    if index >= len(results):
        raise not_found(f"This job is {record.status} and has {len(results)} results, from 0.")
    if error := results[index].error:
        raise not_found(f"This candidate was not scored: {error.detail}")
    return results[index]


def _gone(what: str) -> ApiError:
    detail = f"The {what} has expired or given way to newer jobs. Submit the pair again."
    return ApiError(410, "expired", detail)


def _drawn(database: Database, entry: str, name: str, style: Style) -> bytes:
    """A map's PNG, made when it is first asked for."""
    field = f"png:{name}:{style}"
    png = read_field(database, entry, field)
    if png is None:
        packed = read_field(database, entry, f"map:{name}")
        if packed is None:
            raise _gone("map")
        png = map_png(packed, MAPS[name], style)
        add_field(database, entry, field, png)
    return png


async def _preview(
    work: Work, record: JobRecord, file: FileInfo, result: CandidateResult
) -> Response:
    data = await run_in_threadpool(work.service.store.upload, file.sha256)
    if data is None:
        raise _gone("image")
    request = PreviewRequest(
        sha256=file.sha256,
        color=ScoreRequest.model_validate_json(record.request).options.color,
        size=result.resized and (result.resized.width, result.resized.height),
    )
    job = await work.submit(Submission(Kind.PREVIEW, request, [Upload("", data)], urgent=True))
    try:
        job = await work.wait(job, _PREVIEW_SECONDS)
        if job.error:
            raise InputError(job.error.code, job.error.detail)
        if not job.status.ended:
            raise ApiError(503, "no_worker", "No worker was free to decode it.", RETRY_AFTER)
        return png_response(await work.file(job, PREVIEW_FILE))
    finally:
        await work.erase(job)
