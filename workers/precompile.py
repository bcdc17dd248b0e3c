"""`python -m workers.precompile`: compile every kernel now, so that no worker has to."""

from iqaserve_finder import prefer_ours

if __name__ == "__main__":
    prefer_ours()
    from app.jobs.records import QueueName
    from app.jobs.settings import load_settings
    from workers.running import idle_steps, warm_tasks

    for queue in QueueName:
        for step in idle_steps(warm_tasks(queue, load_settings())):
            step()
