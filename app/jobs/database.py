"""The connection to Redis, and the scripts that make each change of state atomic."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import Any

from redis import Redis
from redis.backoff import NoBackoff
from redis.client import Pipeline
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.retry import Retry

from app.jobs.settings import Settings
from iqaserve.errors import InputError

ENDED_CHANNEL = "iqa:ended"
TIMEOUT = 5.0
DURATION_BUCKETS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800)

# Eviction starts below the budget, to leave room for buffers and for records as they grow.
_BUDGET_SHARE = 0.9


def connect(settings: Settings) -> Redis:
    try:
        return Redis.from_url(
            redis_url(settings),
            protocol=2,
            socket_timeout=TIMEOUT,
            socket_connect_timeout=TIMEOUT,
            # Once, for a connection that went stale. Every script is safe to send twice.
            retry=Retry(NoBackoff(), 1, supported_errors=(RedisConnectionError,)),
        )
    except ValueError:
        raise InputError(
            "invalid_setting",
            "IQA_REDIS_URL must look like redis://:password@host:6379/0, rediss://... or unix://...",
        ) from None


def redis_url(settings: Settings) -> str:
    if settings.redis_url is None:
        raise InputError("invalid_setting", "Give --redis-url or set IQA_REDIS_URL.")
    return settings.redis_url.get_secret_value()


class Database:
    """Runs the scripts in `lua/`. Each takes one JSON object, and starts with `common.lua`."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.redis = connect(settings)
        sources = {
            file.name.removesuffix(".lua"): file.read_text()
            for file in (files(__package__) / "lua").iterdir()
        }
        buckets = ", ".join(map(str, DURATION_BUCKETS))
        common = f"local DURATION_BUCKETS = {{{buckets}}}\n{sources.pop('common')}"
        self._texts = {name: common + source for name, source in sources.items()}
        self._scripts = {name: self.redis.register_script(t) for name, t in self._texts.items()}

    @property
    def memory_limit(self) -> int:
        return int(self.settings.redis_budget * _BUDGET_SHARE)

    def run(self, script: str, pipeline: Pipeline | None = None, /, **arguments: object) -> Any:
        given = {name: value for name, value in arguments.items() if value is not None}
        if pipeline is None:
            return self._scripts[script](args=[json.dumps(given)])
        # By its text: a transaction cannot be repeated should the server not know the hash.
        return pipeline.eval(self._texts[script], 0, json.dumps(given))

    def make_room(self, size: int) -> bool:
        """Evict spare items until `size` more bytes fit the budget. False if they cannot."""
        return bool(self.run("room", bytes=size, memory_limit=self.memory_limit))

    def field(self, key: str, name: str) -> bytes | None:
        data: Any = self.redis.hget(key, name)
        return None if data is None else bytes(data)

    @contextmanager
    def transaction(self) -> Iterator[Pipeline]:
        """For bulky values, which would be copied twice on their way through a script."""
        with self.redis.pipeline(transaction=True) as pipeline:
            yield pipeline


def item_key(name: str) -> str:
    return f"iqa:item:{name}"


def files_key(job_id: str) -> str:
    return f"iqa:job:{job_id}:files"
