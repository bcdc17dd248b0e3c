"""Waking the requests that wait for a job, through one subscription per gateway."""

import asyncio
import threading
from collections import OrderedDict, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from app.jobs.connection import TIMEOUT
from app.jobs.database import ENDED_CHANNEL, Database
from app.jobs.records import JobRecord
from app.jobs.store import JobStore

_REMEMBERED = 4096


class Alarm(asyncio.Event):
    """It is set whenever a job may have ended."""

    # The job, if it was read after the news came.
    record: JobRecord | None = None


class Waiters:
    def __init__(self, database: Database, store: JobStore) -> None:
        self._redis = database.redis
        self._store = store
        self._alarms: dict[str, set[Alarm]] = defaultdict(set)
        # A job can end between being read and being waited for.
        self._lately_ended: OrderedDict[str, None] = OrderedDict()
        self.closing = False

    @contextmanager
    def alarm(self, job_id: str) -> Iterator[Alarm]:
        alarm = Alarm()
        if self.closing or job_id in self._lately_ended:
            alarm.set()
        self._alarms[job_id].add(alarm)
        try:
            yield alarm
        finally:
            self._alarms[job_id].discard(alarm)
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
                    job_id = message["data"].decode()
                    # Reading it here spares the request a trip to another thread.
                    record = self._store.get(job_id) if job_id in self._alarms else None
                    loop.call_soon_threadsafe(self._ended, job_id, record)
                elif message["type"] == "subscribe":
                    # Any job may have ended while nobody was listening.
                    loop.call_soon_threadsafe(self._wake_all)
                pinged = message is None

    def _ended(self, job_id: str, record: JobRecord | None) -> None:
        self._lately_ended[job_id] = None
        if len(self._lately_ended) > _REMEMBERED:
            self._lately_ended.popitem(last=False)
        for alarm in self._alarms.get(job_id, ()):
            alarm.record = record
            alarm.set()

    def _wake_all(self) -> None:
        for alarms in self._alarms.values():
            for alarm in alarms:
                alarm.set()
