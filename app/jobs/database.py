"""The scripts that make each change of state in Redis atomic, and the running of them."""

import json
import secrets
import time
from contextlib import suppress
from functools import cached_property
from importlib.resources import files
from typing import Any

from redis.exceptions import BusyLoadingError, RedisError
from redis.sentinel import SentinelConnectionPool

from app.jobs.connection import TIMEOUT, connect
from app.jobs.errors import UnavailableError
from app.jobs.machine import SMALL_JOB_BYTES
from app.jobs.records import FORMAT, NO_WORKER, WARMING_UP
from app.jobs.settings import Settings
from app.jobs.upgrade import upgrade

ENDED_CHANNEL = "iqa:ended"
# The stored format, the name of the service's blob folder, and the embedded set-up's blob URL.
SERVICE_KEY = "iqa:service"
DURATION_BUCKETS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800)

_TAGGED_SERIES = ("threshold_checks", "threshold_misses", "score_bucket", "score_sum")
_COMMON = ("base", "storage", "jobs", "room", "machines")
_CONSTANTS = f"""
local FORMAT, SMALL_JOB_BYTES = {FORMAT}, {SMALL_JOB_BYTES}
local WARMING_UP, NO_WORKER = {json.dumps(WARMING_UP)}, {json.dumps(NO_WORKER)}
local DURATION_BUCKETS = {{{", ".join(map(str, DURATION_BUCKETS))}}}
local TAGGED_SERIES = {{{", ".join(f"{name} = true" for name in _TAGGED_SERIES)}}}
"""
_SCRIPT = """{common}
local function main()
{body}
end
local answer = main()
flush()
return cjson.encode(answer)
"""
_SENTINEL_SECONDS = 1
_REPLICA_MILLISECONDS = 2000


class Database:
    """Runs the scripts in `lua/`. Each takes a JSON object and returns JSON.

    Lua cannot tell an empty list from an empty object, so an empty list arrives as `{}`.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.redis: Any = connect(settings)
        folder = files(__package__) / "lua"
        common = _CONSTANTS + "".join((folder / f"common/{n}.lua").read_text() for n in _COMMON)
        self._scripts = {
            file.name.removesuffix(".lua"): self.redis.register_script(
                _SCRIPT.format(common=common, body=file.read_text())
            )
            for file in folder.iterdir()
            if file.is_file()
        }
        self._located_at = time.monotonic()

    @cached_property
    def service_id(self) -> str:
        """Tells this service's blobs from another's. The first use upgrades older data."""
        if int(self.redis.hget(SERVICE_KEY, "format") or 1) < FORMAT:
            upgrade(self.redis, self.run_unprepared, self.settings)
            self.redis.hset(SERVICE_KEY, "format", FORMAT)
        self.redis.hsetnx(SERVICE_KEY, "id", secrets.token_hex(4))
        return str(self.redis.hget(SERVICE_KEY, "id").decode())

    def run(self, script: str, /, **arguments: object) -> Any:
        self._follow_primary()
        deadline = time.monotonic() + TIMEOUT
        while True:
            try:
                _ = self.service_id
                return self.run_unprepared(script, **arguments)
            except BusyLoadingError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.1)

    def run_unprepared(self, script: str, /, **arguments: object) -> Any:
        """As `run`, but the stored data may still be in an older format."""
        given = {name: value for name, value in arguments.items() if value is not None}
        return json.loads(self._scripts[script](args=[json.dumps(given)]))

    def field(self, key: str, name: str) -> str | None:
        _ = self.service_id
        data = self.redis.hget(key, name)
        return None if data is None else str(data.decode())

    def await_replicas(self, key: str = SERVICE_KEY) -> None:
        """Wait until IQA_REDIS_REPLICAS replicas have all that was written so far."""
        if not (wanted := self.settings.redis_replicas):
            return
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


def job_key(job_id: str) -> str:
    return f"iqa:job:{job_id}"


def notes_key(job_id: str) -> str:
    return f"iqa:job:{job_id}:files"


def entry_key(name: str) -> str:
    return f"iqa:item:{name}"
