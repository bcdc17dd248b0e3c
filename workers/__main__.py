"""`python -m workers QUEUE`: one worker, as `iqaserve serve` and `iqaserve worker` start it."""

import logging
import os
import sys
import time

from redis.exceptions import RedisError

from app.jobs import logs
from app.jobs.database import Database
from app.jobs.records import QueueName
from app.jobs.settings import load_settings
from workers.worker import TICK_SECONDS, WarmWorker

_BACKGROUND_NICENESS = 10


def main(queue: QueueName) -> None:
    settings = load_settings()
    logs.configure(settings.log_level)
    if queue == QueueName.EVALUATION:
        # Where cores are short, scoring comes first.
        os.nice(_BACKGROUND_NICENESS)
    database = Database(settings)
    while True:
        try:
            worker = WarmWorker(database, queue)
            break
        except RedisError as error:
            logs.event("waiting for redis", logging.WARNING, error=type(error).__name__)
            time.sleep(TICK_SECONDS)
    worker.run()


if __name__ == "__main__":
    sys.excepthook = lambda _, error, __: logs.failure("worker failed", error)
    main(QueueName(sys.argv[1]))
