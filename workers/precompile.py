"""`python -m workers.precompile`: compile every kernel now, so that no worker has to."""

from app.jobs.records import QueueName
from app.jobs.settings import load_settings
from workers.compute import warm_tasks

if __name__ == "__main__":
    for queue in QueueName:
        warm_tasks(queue, load_settings())
