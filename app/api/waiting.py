"""Waking the requests that wait for a job, through one subscription per gateway."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from redis.asyncio import Redis
from redis.exceptions import RedisError

from app.jobs.database import ENDED_CHANNEL, TIMEOUT, redis_url
from app.jobs.settings import Settings

_RECONNECT_SECONDS = 0.25


class Waiters:
    def __init__(self, settings: Settings) -> None:
        self._url = redis_url(settings)
        self._alarms: dict[str, set[asyncio.Event]] = defaultdict(set)
        self.closing = False

    @contextmanager
    def alarm(self, job_id: str) -> Iterator[asyncio.Event]:
        """An event that is set whenever the job may have ended."""
        event = asyncio.Event()
        self._alarms[job_id].add(event)
        try:
            yield event
        finally:
            self._alarms[job_id].discard(event)
            if not self._alarms[job_id]:
                del self._alarms[job_id]

    def close(self) -> None:
        """Let every request answer with what it knows, so that the gateway can stop."""
        self.closing = True
        self._wake(*self._alarms)

    async def listen(self) -> None:
        while True:
            try:
                await self._relay()
            except (RedisError, OSError):
                await asyncio.sleep(_RECONNECT_SECONDS)

    async def _relay(self) -> None:
        client = Redis.from_url(self._url, protocol=2, socket_connect_timeout=TIMEOUT)
        async with client, client.pubsub() as subscription:
            await subscription.subscribe(ENDED_CHANNEL)
            pinged = False
            while True:
                message = await subscription.get_message(timeout=TIMEOUT)
                if message is None:
                    if pinged:
                        return  # The connection died without a word.
                    await subscription.ping()
                elif message["type"] == "message":
                    self._wake(message["data"].decode())
                elif message["type"] == "subscribe":
                    # Any job may have ended while nobody was listening.
                    self._wake(*self._alarms)
                pinged = message is None

    def _wake(self, *job_ids: str) -> None:
        for job_id in job_ids:
            for event in self._alarms.get(job_id, ()):
                event.set()
