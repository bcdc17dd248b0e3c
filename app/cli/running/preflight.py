"""A first look at a Redis server, to name a mistake before it costs a job."""

import logging
from typing import Any

from redis.exceptions import AuthenticationError, RedisError

from app.jobs import logs
from app.jobs.database import Database
from iqaserve.errors import InputError


def check_server(database: Database) -> None:
    """Refuse a wrong password. A server that is merely away may yet come, and is waited for."""
    try:
        info: Any = database.redis.info()
    except AuthenticationError:
        detail = "Redis refused the user or password in --redis-url (IQA_REDIS_URL)."
        raise InputError("invalid_setting", detail) from None
    except RedisError as error:
        # Connection errors name the address and the cause, never the password.
        logs.event("waiting for redis", logging.WARNING, cause=str(error))
        return
    if info.get("maxmemory") and info.get("maxmemory_policy") != "noeviction":
        logs.event("redis may evict jobs: set maxmemory-policy to noeviction", logging.WARNING)
    if not info.get("aof_enabled"):
        logs.event("redis would lose jobs in a crash: set appendonly to yes", logging.WARNING)
