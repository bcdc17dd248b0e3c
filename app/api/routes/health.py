"""Whether the service is alive, ready, and keeping up."""

from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel

from app import __version__
from app.api.problems import RETRY_AFTER, ApiError
from app.api.schema import problem
from app.api.service import CurrentService
from app.jobs.records import QueueName
from app.jobs.rights import missing_rights
from app.jobs.statistics import ServiceState, queue_state, service_state

router = APIRouter(tags=["service"])


class Health(BaseModel):
    status: Literal["ok"] = "ok"
    version: str = __version__


@router.get("/healthz")
async def check_alive() -> Health:
    """The gateway answers."""
    return Health()


@router.get("/readyz", responses={503: problem("Redis, the blob store or a worker is not ready.")})
def check_ready(service: CurrentService) -> Health:
    """Redis takes our commands, the blob store answers, and a scoring worker is warm."""
    database, blobs = service.database, service.blobs
    if refused := missing_rights(database):
        raise ApiError(503, "redis_unavailable", refused, RETRY_AFTER)
    # A replica answers reads as well as a primary does.
    database.redis.set("iqa:probe", 1, ex=1)
    database.await_replicas()
    blobs.place.check(blobs.folder)
    queue = queue_state(database, QueueName.SCORING)
    if not queue.workers:
        state = "Scoring workers are warming up" if queue.warming else "No scoring worker is warm"
        detail = f"{state}. Jobs are accepted, and wait until one is ready."
        raise ApiError(503, "no_worker", detail, RETRY_AFTER)
    return Health()


@router.get("/v1/status")
def get_status(service: CurrentService) -> ServiceState:
    """The queues, their workers, and the storage that is in use."""
    return service_state(service.database)
