"""What the tasks that make a picture for a waiting request have in common."""

from collections.abc import Callable

from workers.attempt import Attempt


def add_picture(attempt: Attempt, entry: str, file: str, draw: Callable[[], bytes]) -> None:
    """Add a picture to a cache entry. However many jobs ask for it, only one draws it."""
    cache, job, subject = attempt.cache, attempt.job, f"{entry}:{file}"
    if cache.begin(job, subject) is None:
        attempt.pause(behind=subject)
    if cache.blob(entry, file) is None:
        cache.add(entry, file, draw(), job.owner)
    cache.save(job, subject)
