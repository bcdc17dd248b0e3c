"""The compute process. It stays warm between jobs, and a bad file can crash no other."""

import signal
import sys
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection

from app.jobs import logs
from app.jobs.processes import loading


def __getattr__(name: str) -> object:
    """Two functions that were here in the first release. Their module is slow to import."""
    if name not in ("serve", "warm_tasks"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("workers.running"), name)


def main(queue: str, descriptor: int) -> None:
    # The worker decides when this process ends, also if a signal goes to the whole group.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    with loading():
        from app.jobs.records import QueueName
        from workers.running import serve

    with suppress(EOFError, ConnectionError):
        serve(QueueName(queue), Connection(descriptor))


if __name__ == "__main__":
    sys.excepthook = lambda _, error, __: logs.failure("compute process failed", error)
    main(sys.argv[1], int(sys.argv[2]))
