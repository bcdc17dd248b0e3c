"""`python -m workers QUEUE`: one worker, as `iqaserve serve` and `iqaserve worker` start it."""

import os
import sys

from app.jobs import logs
from app.jobs.processes import loading
from workers.child import ComputeProcess

_BACKGROUND_NICENESS = 10


def main(queue: str) -> None:
    if queue == "evaluation":
        # Where cores are short, scoring comes first.
        os.nice(_BACKGROUND_NICENESS)
    # Started before the slow imports, so that both processes load at the same time.
    child = ComputeProcess(queue)

    with loading():
        from app.jobs.database import Database
        from app.jobs.records import QueueName
        from app.jobs.settings import load_settings
        from workers.worker import WarmWorker

    settings = load_settings()
    logs.configure(settings.log_level)
    WarmWorker(Database(settings), QueueName(queue), child).run()


if __name__ == "__main__":
    sys.excepthook = lambda _, error, __: logs.failure("worker failed", error)
    main(sys.argv[1])
