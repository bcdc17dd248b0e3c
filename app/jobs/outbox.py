"""The schedule of callbacks. A job enters it in the same step that ends the job."""

from app.jobs.database import Database
from app.jobs.records import CallbackStatus, JobRecord

_LEASE_MARGIN_SECONDS = 5


def take_due(database: Database, limit: int) -> list[JobRecord]:
    lease = database.settings.callback_timeout + _LEASE_MARGIN_SECONDS
    replies = database.run("callbacks_due", limit=limit, lease=lease)
    return [JobRecord.model_validate(fields) for fields in replies]


def record_delivery(
    database: Database, job_id: str, status: CallbackStatus, retry_in: float | None
) -> None:
    database.run("callback_tried", id=job_id, status=status, delay=retry_in)
