"""Saying what is wrong with Redis."""

from collections.abc import Iterator
from contextlib import contextmanager

from redis import exceptions
from redis.exceptions import RedisError, ResponseError
from redis.sentinel import MasterNotFoundError

from app.jobs import logs
from app.jobs.database import Database, NewerFormatError
from app.jobs.replicas import SentinelRefusedError
from app.jobs.rights import missing_rights

_NO_FUNCTIONS = (
    "The server in IQA_REDIS_URL has no Redis functions (FCALL and FUNCTION LOAD). Use Redis 7 or "
    "later, or Valkey. Serverless offerings often lack them."
)
_CLUSTER = "The server in IQA_REDIS_URL is a Redis Cluster. Use one with cluster mode turned off."
# The first that matches counts.
_CAUSES = {
    SentinelRefusedError: "Sentinel's user may not run SENTINEL REPLICAS, which IQA_REDIS_REPLICAS "
    "needs. Allow it +sentinel|replicas.",
    NewerFormatError: "The data in Redis was upgraded by a newer iqaserve. Run that release, or "
    "restore a backup.",
    MasterNotFoundError: "No Sentinel names a primary.",
    exceptions.AuthenticationError: "Redis refused the user or password in IQA_REDIS_URL.",
    exceptions.NoPermissionError: "The Redis user in IQA_REDIS_URL lacks a right.",
    exceptions.BusyLoadingError: "Redis is loading its data.",
    exceptions.ReadOnlyError: "Redis is a replica, and takes no writes.",
    exceptions.OutOfMemoryError: "Redis has reached its maxmemory.",
    exceptions.TimeoutError: "Redis did not answer in time.",
    exceptions.ConnectionError: "Redis cannot be reached.",
}


def cause_of(error: RedisError) -> str:
    """A sentence for a log or an answer. The error's own text can quote a call's arguments."""
    if "MISCONF" in str(error):
        return "Redis cannot write to its disk, which may be full. Its own log says more."
    if "NOREPLICAS" in str(error):
        return "Redis has fewer replicas than its min-replicas-to-write."
    known = (cause for kind, cause in _CAUSES.items() if isinstance(error, kind))
    return next(known, "Redis refused a call.")


def report(error: RedisError) -> str:
    cause = cause_of(error)
    logs.trouble("redis is down", error=type(error).__name__, cause=cause)
    return cause


@contextmanager
def tolerating_redis() -> Iterator[None]:
    """For a step that is tried again anyway. Its failure is logged, and not raised."""
    try:
        yield
    except RedisError as error:
        report(error)


def unfitness(database: Database) -> str | None:
    """Why this server cannot be used however long we wait, if there is such a reason."""
    try:
        if database.redis.info("cluster").get("cluster_enabled"):
            return _CLUSTER
        database.replicas.wanted()
        return missing_rights(database)
    except (SentinelRefusedError, NewerFormatError) as error:
        return cause_of(error)
    except exceptions.NoPermissionError as error:
        return f"The Redis user in IQA_REDIS_URL lacks a right: {error}"
    except ResponseError as error:
        if "unknown command" in str(error).lower():
            return _NO_FUNCTIONS
        raise
