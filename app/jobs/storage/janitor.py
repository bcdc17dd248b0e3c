"""A gateway's upkeep of storage: expiry, deleting blobs, and collecting orphans."""

import logging
import os
import re
import secrets
import time

from app.jobs import logs
from app.jobs.connection import redis_url
from app.jobs.database import Database
from app.jobs.machine import machine_id, private_bytes
from app.jobs.settings import MIB
from app.jobs.storage.blobs import Blobs

# Files with other names are not ours, and are left alone.
_BLOB_NAME = re.compile(r"\w+/[0-9a-f]+\.[0-9a-f]+\.[0-9]+")
# A gateway that still talks to the old primary does not know the blobs of the new one.
ORPHAN_SECONDS = 60
# The pause between two searches for orphans is at least this many times as long as a search.
_REST_FACTOR = 100
_SEARCHED_KEY = "iqa:searched"
# Set aside for the uploads and the maps that a gateway is working on.
_WORKING_BYTES = 64 * MIB


class Janitor:
    def __init__(self, database: Database, blobs: Blobs) -> None:
        self._database = database
        self._blobs = blobs
        self._name = secrets.token_hex(8)

    def expire(self) -> None:
        """Also tells the workers on this machine how much of its memory is taken."""
        resident = private_bytes(os.getpid()) + _WORKING_BYTES
        if redis_url(self._database.settings).startswith("unix:"):
            resident += self._database.redis.info("memory")["used_memory"]
        process = {"machine": machine_id(), "name": self._name, "resident": resident}
        while self._database.run("expire", process=process):
            pass

    def search_if_due(self) -> None:
        """One gateway at a time looks for orphans."""
        redis, folder = self._database.redis, self._blobs.folder
        if redis.set(_SEARCHED_KEY, 1, nx=True, ex=ORPHAN_SECONDS):
            started = time.monotonic()
            self.collect_orphans(folder, time.time() - ORPHAN_SECONDS)
            rest = round(_REST_FACTOR * (time.monotonic() - started))
            redis.set(_SEARCHED_KEY, 1, ex=max(ORPHAN_SECONDS, rest))

    def collect_orphans(self, folder: str, before: float) -> None:
        """Discard the blobs from before that time which Redis knows nothing of.

        A kill leaves none, since a blob is reserved before it is written. They arise when Redis
        loses its last writes, or when a write ends after its reservation has expired.
        """
        orphans = 0
        for batch in self._blobs.place.names(folder, before):
            if names := list(filter(_BLOB_NAME.fullmatch, batch)):
                orphans += self._database.run("orphans", blobs=names)
        if orphans:
            logs.event("orphaned blobs found", logging.WARNING, count=orphans)
