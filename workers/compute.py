"""The compute process: it stays warm between jobs, and is the only one that a bad file can crash.

It reads a job from the worker, runs its task, stores the ending in Redis, and answers.
"""

import logging
import signal
import sys
import time
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from types import ModuleType

from redis.exceptions import RedisError

from app.jobs import logs
from app.jobs.database import Database
from app.jobs.errors import JobWithdrawnError
from app.jobs.leases import Leases
from app.jobs.records import JobError, Kind, QueueName
from app.jobs.settings import Settings, load_settings
from app.jobs.store import JobStore
from iqaserve.errors import InputError
from workers.attempt import Attempt
from workers.messages import ALIVE, DONE, READY, decode_job

_OUT_OF_MEMORY = JobError(
    code="out_of_memory", detail="The worker ran out of memory. Give it more, or send less."
)
_INTERNAL = JobError(
    code="internal_error", detail="The worker hit a bug. Its log has this job's id and the place."
)


def warm_tasks(queue: QueueName, settings: Settings) -> dict[Kind, ModuleType]:
    tasks = {kind: import_module(kind.task_module) for kind in Kind if kind.queue == queue}
    for task in tasks.values():
        task.warm_up(settings)
    return tasks


def serve(queue: QueueName, pipe: Connection) -> None:
    settings = load_settings()
    logs.configure(settings.log_level)
    tasks = warm_tasks(queue, settings)
    database = Database(settings)
    store, leases = JobStore(database), Leases(database, queue)
    pipe.send_bytes(READY)
    while True:
        job = decode_job(pipe.recv_bytes())
        logs.job_id.set(job.id)
        logs.request_id.set(job.request_id)
        attempt = Attempt(job, database, store, leases, lambda: pipe.send_bytes(ALIVE))
        try:
            _run(tasks[job.kind], attempt, leases)
        except RedisError as error:
            # Nobody renews the lease now, so the job comes round again.
            logs.failure("job interrupted", error)
        pipe.send_bytes(DONE)


def _run(task: ModuleType, attempt: Attempt, leases: Leases) -> None:
    job = attempt.job
    started = time.perf_counter()
    try:
        leases.finish(job, task.run(attempt))
    except JobWithdrawnError:
        logs.event("job withdrawn")
    except RedisError:
        raise
    except Exception as error:
        reason = _reason(error)
        leases.fail(job, reason)
        logs.event("job failed", logging.WARNING, kind=job.kind, code=reason.code)
    else:
        milliseconds = round(1000 * (time.perf_counter() - started), 1)
        logs.event("job finished", kind=job.kind, attempt=job.attempts, ms=milliseconds)


def _reason(error: Exception) -> JobError:
    if isinstance(error, InputError):
        return JobError(code=error.code, detail=error.detail)
    logs.failure("task raised", error)
    return _OUT_OF_MEMORY if isinstance(error, MemoryError) else _INTERNAL


if __name__ == "__main__":
    # The worker decides when this process ends, also if a signal goes to the whole group.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    sys.excepthook = lambda _, error, __: logs.failure("compute process failed", error)
    with suppress(EOFError, ConnectionError):
        serve(QueueName(sys.argv[1]), Connection(int(sys.argv[2])))
