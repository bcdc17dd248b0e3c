"""A supervised set of worker processes."""

from collections.abc import Mapping
from functools import partial

from app.cli.running.supervisor import Supervisor
from app.jobs.connection import redis_url
from app.jobs.processes import python_module, start_child
from app.jobs.records import QueueName
from app.jobs.settings import Settings

# Time for a worker to notice the signal and to put its job back.
_STOP_MARGIN_SECONDS = 3


def worker_pool(settings: Settings, counts: Mapping[QueueName, int]) -> Supervisor:
    # In the environment, since a command line would show the password to everybody.
    env = {"IQA_REDIS_URL": redis_url(settings), "IQA_BLOB_URL": settings.blob_url or ""}
    starters = [
        # A process group of its own keeps Ctrl-C from it: the supervisor orders the stop.
        partial(start_child, python_module("workers", queue), env, process_group=0)
        for queue, count in counts.items()
        for _ in range(count)
    ]
    return Supervisor("worker", starters, settings.shutdown_grace + _STOP_MARGIN_SECONDS)
