"""Waking the requests that wait for a job, through one subscription per gateway."""

import asyncio
import threading
from collections import OrderedDict, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from app.jobs.connection import TIMEOUT
from app.jobs.database import ENDED_CHANNEL, Database

_REMEMBERED = 4096


class Waiters:
    def __init__(self, database: Database) -> None:
        self._redis = database.redis
        self._alarms: dict[str, set[asyncio.Event]] = defaultdict(set)
        # A job can end between being read and being waited for.
        self._lately_ended: OrderedDict[str, None] = OrderedDict()
        self.closing = False

    @contextmanager
    def alarm(self, job_id: str) -> Iterator[asyncio.Event]:
        """An event that is set whenever the job may have ended."""
        event = asyncio.Event()
        if self.closing or job_id in self._lately_ended:
            event.set()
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
        self._wake_all()

    def listen(self, loop: asyncio.AbstractEventLoop, stopped: threading.Event) -> None:
        """Pass the news to the event loop for as long as the connection lasts. This blocks."""
        with self._redis.pubsub() as subscription:
            subscription.subscribe(ENDED_CHANNEL)
            pinged = False
            while not stopped.is_set():
                message = subscription.get_message(timeout=TIMEOUT)
                if message is None:
                    if pinged:
                        return  # The connection has died silently.
                    subscription.ping()
                elif message["type"] == "message":
                    loop.call_soon_threadsafe(self._ended, message["data"].decode())
                elif message["type"] == "subscribe":
                    # Any job may have ended while nobody was listening.
                    loop.call_soon_threadsafe(self._wake_all)
                pinged = message is None

    def _ended(self, job_id: str) -> None:
        self._lately_ended[job_id] = None
        if len(self._lately_ended) > _REMEMBERED:
            self._lately_ended.popitem(last=False)
        for event in self._alarms.get(job_id, ()):
            event.set()

    def _wake_all(self) -> None:
        for events in self._alarms.values():
            for event in events:
                event.set()
