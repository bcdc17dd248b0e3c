"""Whether the service is alive, ready, and keeping up."""

from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel

from app import __version__
from app.api.problems import RETRY_AFTER, ApiError
from app.api.schema import problem
from app.api.service import CurrentService
from app.jobs.records import QueueName
from app.jobs.statistics import ServiceState, queue_state, service_state

router = APIRouter(tags=["service"])


class Health(BaseModel):
    status: Literal["ok"] = "ok"
    version: str = __version__


@router.get("/healthz")
async def check_alive() -> Health:
    """The gateway answers."""
    return Health()


@router.get("/readyz", responses={503: problem("Redis or a warm worker is missing.")})
def check_ready(service: CurrentService) -> Health:
    """Redis and at least one warm scoring worker are there."""
    if not queue_state(service.database, QueueName.SCORING).workers:
        detail = "No scoring worker is warm. Jobs are accepted, and wait until one is."
        raise ApiError(503, "no_worker", detail, RETRY_AFTER)
    return Health()


@router.get("/v1/status")
def get_status(service: CurrentService) -> ServiceState:
    """The queues, their workers, and Redis's memory."""
    return service_state(service.database)
