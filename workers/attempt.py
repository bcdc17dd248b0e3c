"""What a task is given: one attempt at one job."""

import time
from collections.abc import Callable
from typing import TypeVar

from pydantic import BaseModel

from app.jobs.database import Database
from app.jobs.errors import JobWithdrawnError
from app.jobs.leases import Leases
from app.jobs.records import JobRecord
from app.jobs.store import JobStore
from iqaserve.errors import InputError

Model = TypeVar("Model", bound=BaseModel)

_PROGRESS_SECONDS = 0.25


class Attempt:
    def __init__(
        self,
        job: JobRecord,
        database: Database,
        store: JobStore,
        leases: Leases,
        show_life: Callable[[], None],
    ) -> None:
        self.job = job
        self.database = database
        self.settings = database.settings
        self._store = store
        self._leases = leases
        self._show_life = show_life
        self._reported_at = time.monotonic()

    def request(self, model: type[Model]) -> Model:
        return model.model_validate_json(self.job.request)

    def upload(self, sha256: str) -> bytes:
        data = self._store.upload(sha256)
        if data is None:
            raise InputError(
                "upload_lost",
                "Redis no longer holds this job's file. Send it again, and check that the "
                "server's maxmemory-policy is noeviction.",
            )
        return data

    def progress(self, share: float) -> None:
        """Publish progress and restart the time limit. Raises if the job has been deleted.

        It is cheap enough to call in a loop.
        """
        if time.monotonic() - self._reported_at < _PROGRESS_SECONDS:
            return
        self._reported_at = time.monotonic()
        self._show_life()
        if not self._leases.renew(self.job, round(share, 4)):
            raise JobWithdrawnError
