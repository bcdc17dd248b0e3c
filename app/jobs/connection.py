"""Connecting to Redis, directly or through Sentinel."""

from typing import Any
from urllib.parse import urlsplit

from redis import Redis, Sentinel
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import ReadOnlyError
from redis.retry import Retry

from app.jobs.settings import Settings
from iqaserve.errors import InputError

TIMEOUT = 5.0

_SENTINEL_PORT = 26379
_SENTINEL_TIMEOUT = 1.0
_SENTINEL_SCHEMES = {"redis+sentinel": "redis", "rediss+sentinel": "rediss"}


def redis_url(settings: Settings) -> str:
    if settings.redis_url is None:
        raise InputError("invalid_setting", "Give --redis-url or set IQA_REDIS_URL.")
    return settings.redis_url.get_secret_value()


def connect(settings: Settings) -> Redis:
    url = redis_url(settings)
    options = {
        "protocol": 2,
        "socket_timeout": TIMEOUT,
        "socket_connect_timeout": TIMEOUT,
        # Once more on a new connection, in case the old one is stale or leads to a primary that
        # has been demoted. Every script is safe to send twice.
        "retry": Retry(NoBackoff(), 1, supported_errors=(RedisConnectionError, ReadOnlyError)),
    }
    try:
        if url.partition("://")[0] in _SENTINEL_SCHEMES:
            return _through_sentinel(url, options)
        return Redis.from_url(url, **options)
    except ValueError:
        raise InputError(
            "invalid_setting",
            "IQA_REDIS_URL must look like redis://:password@host:6379/0, rediss://..., unix://... "
            "or redis+sentinel://:password@host1:26379,host2:26379/name/0.",
        ) from None


def _through_sentinel(url: str, options: dict[str, Any]) -> Redis:
    """The URL's user and password are the primary's. The sentinels' own go in the query."""
    scheme, _, rest = url.partition("://")
    authority, _, rest = rest.partition("/")
    login, at, hosts = authority.rpartition("@")
    path, _, query = rest.partition("?")
    name, _, number = path.partition("/")
    places = [urlsplit(f"//{host}") for host in hosts.split(",")]
    if not (name and all(place.hostname for place in places)):
        raise ValueError

    plain = f"{_SENTINEL_SCHEMES[scheme]}://{login}{at}primary/{int(number or 0)}?{query}"
    given: dict[str, Any] = parse_url(plain)  # type: ignore[no-untyped-call]
    del given["host"]
    if given.pop("connection_class", None):
        given["ssl"] = True
    for_sentinels = {
        "username": given.pop("sentinel_username", None),
        "password": given.pop("sentinel_password", None),
        "protocol": 2,
        "socket_timeout": _SENTINEL_TIMEOUT,
        "socket_connect_timeout": _SENTINEL_TIMEOUT,
        "retry": Retry(NoBackoff(), 0),
        **{option: value for option, value in given.items() if option.startswith("ssl")},
    }
    addresses = [(str(place.hostname), place.port or _SENTINEL_PORT) for place in places]
    sentinel = Sentinel(addresses, sentinel_kwargs=for_sentinels)
    client: Redis = sentinel.master_for(name, **(options | given))
    return client
