"""`python -m workers.precompile`: compile every kernel now, so that no worker has to."""

from app.jobs.records import QueueName
from app.jobs.settings import load_settings
from workers.running import idle_steps, warm_tasks

if __name__ == "__main__":
    for queue in QueueName:
        for step in idle_steps(warm_tasks(queue, load_settings())):
            step()
