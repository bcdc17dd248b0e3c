"""The service's state and counters. They live in Redis, so every gateway reports the same."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, Field

from app.jobs.database import Database
from app.jobs.records import QueueName

# The counters of all tags beyond IQA_MAX_TAGS, and of jobs without a tag.
_SHARED_TAGS = {"(other)", ""}


class QueueState(BaseModel):
    name: QueueName
    queued: int = Field(description="Jobs that wait for a worker.")
    running: int
    workers: int = Field(description="Workers that are alive and warm.")
    oldest_seconds: float = Field(description="The age of the oldest waiting job.")


class ServiceState(BaseModel):
    queues: list[QueueState]
    queued_bytes: int = Field(description="The size of the files of unfinished jobs.")
    redis_bytes: int = Field(description="The memory that Redis uses.")
    redis_budget: int = Field(description="The memory that Redis may use.")


@dataclass(frozen=True)
class Count:
    series: str
    labels: tuple[str, ...]
    tag: str
    value: float


def count_field(series: str, *labels: object) -> str:
    """The name under which a task adds to a counter. No label may hold a space."""
    return " ".join(map(str, (series, *labels)))


def queue_state(database: Database, name: QueueName) -> QueueState:
    queued, running, workers, oldest = database.run("queue", queue=name)
    return QueueState(
        name=name, queued=queued, running=running, workers=workers, oldest_seconds=float(oldest)
    )


def service_state(database: Database) -> ServiceState:
    redis: Any = database.redis
    return ServiceState(
        queues=[queue_state(database, name) for name in QueueName],
        queued_bytes=int(redis.get("iqa:pinned_bytes") or 0),
        redis_bytes=redis.info("memory")["used_memory"],
        redis_budget=database.settings.redis_budget,
    )


def counts(database: Database) -> Iterator[Count]:
    redis: Any = database.redis
    for tag in sorted({tag.decode() for tag in redis.smembers("iqa:tags")} | _SHARED_TAGS):
        for field, value in redis.hgetall(f"iqa:stats:{tag}").items():
            series, *labels = field.decode().split(" ")
            yield Count(series, tuple(labels), tag, float(value))
