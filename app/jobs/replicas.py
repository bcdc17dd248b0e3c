"""Following the primary through a failover, and having its replicas confirm a write."""

import logging
import time
from typing import Any

from redis.exceptions import NoPermissionError, RedisError
from redis.sentinel import SentinelConnectionPool

from app.jobs import logs
from app.jobs.errors import UnavailableError

_SENTINEL_SECONDS = 1
_REPLICA_MILLISECONDS = 2000
# Sentinel promotes no replica that has one of these flags, or has been silent for this long.
_UNFIT_FLAGS, _SILENT_MILLISECONDS = {b"s_down", b"o_down", b"disconnected"}, 5000


class SentinelRefusedError(NoPermissionError):
    """Sentinel does not tell our user which replicas there are."""


class Replicas:
    def __init__(self, redis: Any, least: int) -> None:
        self._redis = redis
        self._least = least
        pool = redis.connection_pool
        self._pool: Any = pool if isinstance(pool, SentinelConnectionPool) else None
        self._located_at = self._counted_at = float("-inf")
        self._promotable = 0

    def follow_primary(self) -> None:
        """After a planned failover, the old primary goes on taking writes for several seconds."""
        if self._pool and time.monotonic() > self._located_at + _SENTINEL_SECONDS:
            self._located_at = time.monotonic()
            try:
                self._pool.get_master_address()
            except RedisError as error:
                # The last primary may well be working. `confirm` does not count on that.
                logs.trouble("sentinel names no primary", logging.WARNING, cause=str(error))

    def wanted(self) -> int:
        """How many replicas must confirm. Raises if that cannot be found out.

        In a planned failover, the old primary still has the replicas that were not promoted. So
        every replica that Sentinel might promote must confirm.
        """
        moment = time.monotonic()
        if self._least and self._pool and moment > self._counted_at + _SENTINEL_SECONDS:
            promotable = sum(map(_is_promotable, self._listed()))
            # Afterwards, so that the list is never of a newer primary than the one that we use.
            self._pool.get_master_address()
            self._promotable, self._counted_at = promotable, moment
        return max(self._least, self._promotable)

    def _listed(self) -> list[dict[bytes, bytes]]:
        """The replicas, according to the first Sentinel that answers."""
        failure = RedisError()
        for sentinel in list(self._pool.sentinel_manager.sentinels):
            try:
                # The client library would use the older name SLAVES, which an ACL tells apart.
                found = sentinel.execute_command("SENTINEL", "REPLICAS", self._pool.service_name)
                return [dict(zip(each[::2], each[1::2], strict=True)) for each in found]
            except NoPermissionError:
                failure = SentinelRefusedError()
            except RedisError as error:
                failure = error
        raise failure

    def confirm(self, key: str) -> None:
        if not (wanted := self.wanted()):
            return
        with self._redis.pipeline(transaction=False) as pipeline:
            # WAIT covers this connection's last write and all before it. If the primary has
            # changed in the meantime, the key shows whether the new one has our write.
            pipeline.incr("iqa:barrier").exists(key).wait(wanted, _REPLICA_MILLISECONDS)
            _, exists, confirmed = pipeline.execute()
        if not exists or confirmed < wanted:
            logs.trouble("too few replicas confirmed", confirmed=confirmed, wanted=wanted)
            raise UnavailableError(
                "redis_unavailable",
                "Too few Redis replicas confirmed the job (IQA_REDIS_REPLICAS), so it may or may "
                "not run. Send it again, with the same Idempotency-Key if it had one.",
            )


def _is_promotable(replica: dict[bytes, bytes]) -> bool:
    return (
        replica[b"master-link-status"] == b"ok"
        and _UNFIT_FLAGS.isdisjoint(replica[b"flags"].split(b","))
        and int(replica[b"last-ok-ping-reply"]) <= _SILENT_MILLISECONDS
    )
