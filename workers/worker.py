"""An RQ worker that hands each job to one long-lived compute process, and watches over it.

A forking worker would lose its compiled kernels and caches with every job. A plain one would die
with a crashing decoder, and could not interrupt a stuck one.
"""

import logging
import time
from contextlib import suppress
from typing import Any

from redis.exceptions import RedisError
from rq import Queue, SimpleWorker
from rq.exceptions import StopRequested
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.utils import now

from app.jobs import logs
from app.jobs.database import Database
from app.jobs.leases import MAX_CRASHES, Leases
from app.jobs.records import JobError, JobRecord, QueueName
from app.jobs.store import rq_queue
from workers.child import ChildDiedError, ComputeProcess
from workers.messages import ALIVE, DONE

# How often a worker renews its lease, sweeps, and looks for a request to stop.
TICK_SECONDS = 1


class WarmWorker(SimpleWorker):
    max_connection_wait_time = TICK_SECONDS
    log_job_description = False

    def __init__(self, database: Database, queue: QueueName) -> None:
        # One queue only: RQ can lose a job that it pops from one of several.
        super().__init__(
            [rq_queue(database, queue)],
            connection=database.redis,
            serializer=JSONSerializer,
            maintenance_interval=TICK_SECONDS,
            # RQ blocks on the queue for 15 s less than this.
            worker_ttl=15 + TICK_SECONDS,
        )
        self._queue = queue
        self._settings = database.settings
        self._leases = Leases(database, queue)
        self._child: ComputeProcess | None = None
        self._stop_at = float("inf")

    def run(self) -> None:
        """Work until asked to stop. RQ's loop gives up when Redis is away; this one does not."""
        self._install_signal_handlers()  # type: ignore[no-untyped-call]
        while not self._stop_requested:
            try:
                self.work(logging_level="WARNING")
            except RedisError as error:
                logs.failure("redis is away", error)
            if not self._stop_requested:
                time.sleep(TICK_SECONDS)
        if self._child:
            self._child.kill()
        with suppress(RedisError):
            self._leases.sign_off(self.name)

    def request_stop(self, signum: int, frame: object) -> None:
        self._stop_requested = True
        self._stop_at = min(self._stop_at, time.monotonic() + self._settings.shutdown_grace)

    def register_birth(self) -> None:
        # After an outage this worker is still registered, which RQ would take for a twin.
        self.connection.delete(self.key)
        super().register_birth()  # type: ignore[no-untyped-call]

    def subscribe(self) -> None:
        """RQ's remote commands are not used: a job is cancelled by deleting its record."""

    def heartbeat(self, timeout: int | None = None, pipeline: Any = None) -> None:
        """RQ would spend nine round trips a job on this. Once a tick is enough."""

    def run_maintenance_tasks(self) -> None:
        self._warm_child()
        self._tick()

    def _tick(self) -> None:
        super().heartbeat()
        for job_id in self._leases.sweep(self.name):
            logs.event("job recovered from a lost worker", logging.WARNING, job_id=job_id)
        if self._settings.heartbeat_file:
            with suppress(OSError):
                self._settings.heartbeat_file.touch()
        self.last_cleaned_at = now()  # type: ignore[assignment]

    def _warm_child(self) -> None:
        """Replace the compute process if it has died, and wait until it is warm."""
        while not self._stop_requested:
            if self._child and self._child.alive:
                return
            with suppress(RedisError):
                self._leases.sign_off(self.name)
            self._child = ComputeProcess(self._queue)
            try:
                while not self._stop_requested and not self._child.receive(TICK_SECONDS / 10):
                    pass
            except ChildDiedError as death:
                logs.event("compute process died while warming up", logging.ERROR, how=str(death))
                time.sleep(TICK_SECONDS)
            else:
                if not self._stop_requested:
                    logs.event("worker ready", queue=self._queue, compute_pid=self._child.pid)
        raise StopRequested

    def execute_job(self, job: Job, queue: Queue) -> None:
        record = self._leases.claim(job.id)
        if record is None:
            return
        if self._stop_requested or not (self._child and self._child.alive):
            self._leases.release(record)
        else:
            self._attempt(record, self._child)
        if not (self._child and self._child.alive):
            self.run_maintenance_tasks()

    def _attempt(self, job: JobRecord, child: ComputeProcess) -> None:
        try:
            child.send(job)
            ended = self._watch(job, child)
        except ChildDiedError as death:
            detail = f"This job killed its compute process {MAX_CRASHES} times ({death})."
            self._give_back(job, JobError(code="compute_crashed", detail=detail))
        except TimeoutError:
            child.kill()
            detail = (
                f"This job stopped its compute process {MAX_CRASHES} times, the last by making "
                f"no progress for {self._settings.job_timeout:g} s (IQA_JOB_TIMEOUT)."
            )
            self._give_back(job, JobError(code="compute_timeout", detail=detail))
        else:
            if not ended:
                self._give_back(job)

    def _watch(self, job: JobRecord, child: ComputeProcess) -> bool:
        """Hold the lease until the attempt is over. False if it had to be cut short."""
        heard_at = ticked_at = time.monotonic()
        wanted = True
        while True:
            message = child.receive(TICK_SECONDS / 4)
            moment = time.monotonic()
            if message == DONE:
                return True
            if message == ALIVE:
                heard_at = moment
            if moment - heard_at > self._settings.job_timeout:
                raise TimeoutError
            is_due = moment - ticked_at >= TICK_SECONDS
            # An unwanted attempt has had one tick to stop by itself, which keeps the child warm.
            if moment >= self._stop_at or (is_due and not wanted):
                child.kill()
                return False
            if is_due:
                ticked_at = moment
                with suppress(RedisError):
                    wanted = self._leases.renew(job)
                    self._tick()

    def _give_back(self, job: JobRecord, error: JobError | None = None) -> None:
        # Should Redis be away, the lease runs out and has the same effect.
        status = self._leases.release(job, error)
        logs.event(
            "attempt abandoned",
            logging.WARNING,
            job_id=job.id,
            request_id=job.request_id,
            code=error and error.code,
            status=status,
        )
