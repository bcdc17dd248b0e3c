"""Taking, holding and ending jobs: the workers' side of their life.

RQ delivers a job's id. Whether the job is running is decided here, by a lease that its worker
must keep renewing. RQ's own recovery is not used: it runs under locks that a killed worker can
leave standing for minutes.
"""

from app.jobs.database import Database, files_key
from app.jobs.records import JobError, JobRecord, Outcome, QueueName, Status
from app.jobs.store import ending_of

LEASE_SECONDS = 8
PRESENCE_SECONDS = 4
MAX_CRASHES = 3
# A whole worker usually dies for reasons that have nothing to do with its job.
MAX_LOSSES = 10

_LOST = JobError(
    code="worker_lost",
    detail=f"{MAX_LOSSES} workers vanished while running this job. Check their memory limits.",
)


class Leases:
    def __init__(self, database: Database, queue: QueueName) -> None:
        self._database = database
        self._queue = queue

    def claim(self, job_id: str) -> JobRecord | None:
        reply = self._database.run("claim", id=job_id, queue=self._queue, lease=LEASE_SECONDS)
        return JobRecord.from_reply(reply) if reply else None

    def renew(self, job: JobRecord, progress: float | None = None) -> bool:
        """False once this attempt is no longer wanted."""
        return bool(
            self._database.run(
                "renew", id=job.id, attempt=job.attempts, lease=LEASE_SECONDS, progress=progress
            )
        )

    def release(self, job: JobRecord, error: JobError | None = None) -> Status | None:
        """Put the job back. The last error that it is allowed fails it instead."""
        status = self._database.run(
            "release",
            id=job.id,
            attempt=job.attempts,
            error=error and error.model_dump(),
            limit=MAX_CRASHES,
        )
        return Status(status.decode()) if status else None

    def finish(self, job: JobRecord, outcome: Outcome) -> None:
        if not outcome.files:
            self._database.run("finish", id=job.id, ending=ending_of(outcome))
            return
        size = sum(map(len, outcome.files.values()))
        self._database.make_room(size)
        with self._database.transaction() as pipeline:
            for name, data in outcome.files.items():
                pipeline.hset(files_key(job.id), name, data)
            self._database.run("finish", pipeline, id=job.id, ending=ending_of(outcome))
            pipeline.execute()

    def fail(self, job: JobRecord, error: JobError) -> None:
        self._database.run("finish", id=job.id, ending={"error": error.model_dump()})

    def sweep(self, worker: str) -> list[str]:
        """Report a warm worker, and recover the jobs of dead ones. Returns those jobs' ids."""
        recovered = self._database.run(
            "sweep",
            queue=self._queue,
            worker=worker,
            presence=PRESENCE_SECONDS,
            limit=MAX_LOSSES,
            error=_LOST.model_dump(),
        )
        return [job_id.decode() for job_id in recovered]

    def sign_off(self, worker: str) -> None:
        self._database.redis.zrem(f"iqa:workers:{self._queue}", worker)
