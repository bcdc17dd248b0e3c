"""The scripts that make each change of state in Redis atomic, and the running of them."""

import json
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

from redis.exceptions import BusyLoadingError, RedisError, ResponseError
from redis.sentinel import SentinelConnectionPool

from app.jobs.connection import TIMEOUT, connect, promotable_replicas
from app.jobs.connection import redis_url as redis_url
from app.jobs.errors import UnavailableError
from app.jobs.library import library
from app.jobs.records import FORMAT
from app.jobs.settings import Settings
from app.jobs.upgrade import upgrade

ENDED_CHANNEL = "iqa:ended"
# The stored format, the name of the service's blob folder, and the embedded set-up's blob URL.
SERVICE_KEY = "iqa:service"

_SENTINEL_SECONDS = 1
_REPLICA_MILLISECONDS = 2000


class Database:
    """Runs the scripts in `lua/`. Each takes a JSON object and returns JSON.

    Lua cannot tell an empty list from an empty object, so an empty list arrives as `{}`.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.redis: Any = connect(settings)
        self._located_at = float("-inf")
        self._promotable = 0

    @cached_property
    def service_id(self) -> str:
        """Tells this service's blobs from another's. The first use upgrades older data."""
        if int(self.redis.hget(SERVICE_KEY, "format") or 1) < FORMAT:
            upgrade(self.redis, self.run_unprepared, self.settings)
            self.redis.hset(SERVICE_KEY, "format", FORMAT)
        self.redis.hsetnx(SERVICE_KEY, "id", secrets.token_hex(4))
        return str(self.redis.hget(SERVICE_KEY, "id").decode())

    def run(self, script: str, /, **arguments: object) -> Any:
        return self._when_ready(lambda: self.run_unprepared(script, **arguments))

    def field(self, key: str, name: str) -> str | None:
        data = self._when_ready(lambda: self.redis.hget(key, name))
        return None if data is None else str(data.decode())

    def fields(self, key: str) -> list[bytes]:
        """A hash, as a flat list of names and values."""
        found = self._when_ready(lambda: self.redis.hgetall(key))
        return [text for pair in found.items() for text in pair]

    def _when_ready(self, call: Callable[[], Any]) -> Any:
        """Make a call to the current primary, once that has loaded its data in today's format."""
        self._follow_primary()
        deadline = time.monotonic() + TIMEOUT
        while True:
            try:
                _ = self.service_id
                return call()
            except BusyLoadingError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.1)

    def run_unprepared(self, script: str, /, **arguments: object) -> Any:
        """As `run`, but the stored data may still be in an older format."""
        given = {name: value for name, value in arguments.items() if value is not None}
        call = f"{library().name}_{script}", 0, json.dumps(given, separators=(",", ":"))
        try:
            return json.loads(self.redis.fcall(*call))
        except ResponseError as error:
            if "Function not found" not in str(error):
                raise
        self.redis.function_load(library().source, replace=True)
        return json.loads(self.redis.fcall(*call))

    def await_replicas(self, key: str = SERVICE_KEY) -> None:
        """Wait until at least IQA_REDIS_REPLICAS replicas have all that was written so far."""
        if not self.settings.redis_replicas:
            return
        # In a planned failover, the old primary still has the replicas that were not promoted.
        # So every replica that Sentinel might promote must confirm.
        wanted = max(self.settings.redis_replicas, self._promotable)
        with self.redis.pipeline(transaction=False) as pipeline:
            # WAIT covers this connection's last write and all before it. If the primary has
            # changed in the meantime, the key shows whether the new one has our write.
            pipeline.incr("iqa:barrier").exists(key).wait(wanted, _REPLICA_MILLISECONDS)
            _, exists, confirmed = pipeline.execute()
        if not exists or confirmed < wanted:
            raise UnavailableError(
                "redis_unavailable",
                "Too few Redis replicas confirmed the job (IQA_REDIS_REPLICAS), so it may or may "
                "not run. Send it again, with the same Idempotency-Key if it had one.",
            )

    def _follow_primary(self) -> None:
        """After a planned failover, the old primary goes on taking writes for several seconds."""
        pool, moment = self.redis.connection_pool, time.monotonic()
        is_due = moment > self._located_at + _SENTINEL_SECONDS
        if is_due and isinstance(pool, SentinelConnectionPool):
            self._located_at = moment
            with suppress(RedisError):
                pool.get_master_address()  # type: ignore[no-untyped-call]
                if self.settings.redis_replicas:
                    self._promotable = promotable_replicas(pool)


def job_key(job_id: str) -> str:
    return f"iqa:job:{job_id}"


def notes_key(job_id: str) -> str:
    return f"iqa:job:{job_id}:files"


def entry_key(name: str) -> str:
    return f"iqa:item:{name}"
