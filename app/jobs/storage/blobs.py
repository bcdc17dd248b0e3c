"""Writing, reading and deleting blobs. `lua/common/storage.lua` describes their life."""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial

from redis.exceptions import RedisError

from app.jobs.database import Database
from app.jobs.errors import OverloadedError, UnavailableError
from app.jobs.storage.places import (
    SLOWEST_LINK,
    Contents,
    Folder,
    InRedis,
    Place,
    place_at,
    size_of,
    store_down,
)

IN_REDIS = "redis"

_RESERVATION_SECONDS = 30
_TRASH_BATCH = 500
_BUDGETS = {"redis_full": "IQA_REDIS_BUDGET", "store_full": "IQA_BLOB_BUDGET or the store's disk"}


def storage_full(lack: str) -> OverloadedError:
    detail = f"Pending jobs and jobs that have not yet expired fill {_BUDGETS[lack]}."
    return OverloadedError("storage_full", f"{detail} Try again later.")


def reservation_seconds(size: int) -> float:
    return _RESERVATION_SECONDS + size / SLOWEST_LINK


class Blobs:
    """New blobs go to the blob store if there is one, and otherwise to Redis."""

    def __init__(self, database: Database, *, is_gateway: bool = False) -> None:
        self._is_gateway = is_gateway
        self._database = database
        self._redis = InRedis(database.redis)
        url = database.settings.blob_url
        self.place: Place = place_at(url) if url else self._redis

    @cached_property
    def folder(self) -> str:
        """Where this service's blobs are, within their place.

        A gateway creates it once. If it is missing later, as on a volume that has been unmounted,
        the store counts as down and pending jobs wait for it.
        """
        if self.place is self._redis:
            return IN_REDIS
        if self._is_gateway and isinstance(self.place, Folder):
            self.place.create(self._database.service_id)
        return self._database.service_id

    @property
    def budget(self) -> int:
        """The limit on the place that new blobs go to."""
        settings = self._database.settings
        return settings.redis_budget if self.place is self._redis else settings.blob_budget

    def budgets(self) -> dict[str, int]:
        """The `budgets` of a script that makes room."""
        settings, free = self._database.settings, self.place.free_bytes()
        limits = {"memory": int(settings.redis_budget), "disk": int(settings.blob_budget)}
        return limits if free is None else limits | {"free": free}

    def new_name(self, holder: str, size: int) -> str:
        return f"{self.folder}/{holder}.{secrets.token_hex(8)}.{size}"

    def put(self, blobs: Mapping[str, bytes], owner: str, *, is_output: bool = False) -> str:
        """Reserve room for blobs and write them. Returns the reservation, for a script to redeem.

        The output of a job cannot be made again, so it is flushed and may exceed the usual limit.
        """
        reservation = " ".join(blobs)
        answer = self._database.run(
            "reserve",
            blobs=reservation,
            owner=owner,
            is_output=is_output,
            seconds=reservation_seconds(sum(map(len, blobs.values()))),
            budgets=self.budgets(),
        )
        if "lack" in answer:
            raise storage_full(answer["lack"])
        contents = {name: partial(blobs.__getitem__, name) for name in blobs}
        self.write(contents, durable=is_output, empty_trash=answer["empty_trash"])
        return reservation

    def write(self, contents: Contents, *, durable: bool, empty_trash: bool) -> None:
        """Write the blobs of one reservation, in its order."""
        try:
            if empty_trash:
                self.empty_trash()
            self.place.write(contents, durable)
        except Exception:
            with suppress(RedisError):
                self._database.run("abandon", blobs=" ".join(contents))
            raise

    def read(self, name: str) -> bytes | None:
        """None if the blob has been deleted or lost."""
        return self._read(name, 0, size_of(name))

    def stream(self, name: str) -> Iterator[bytes] | None:
        """As `read`, a piece at a time."""
        size, step = size_of(name), self._place_of(name).piece_bytes
        first = self._read(name, 0, min(step, size))

        def pieces(piece: bytes | None) -> Iterator[bytes]:
            for start in range(0, size, step):
                piece = self._read(name, start, min(start + step, size)) if start else piece
                if piece is None:
                    raise UnavailableError("expired", "The file was deleted while it was sent.")
                yield piece

        return None if first is None else pieces(first)

    def _read(self, name: str, start: int, stop: int) -> bytes | None:
        data = self._place_of(name).read(name, start, stop) if stop else b""
        if data is None:
            self._database.run("lost", blob=name)
        return data

    def _place_of(self, name: str) -> Place:
        if name.startswith(f"{IN_REDIS}/"):
            return self._redis
        if self.place is self._redis:
            raise store_down("another process uses a blob store, and this one has no IQA_BLOB_URL")
        return self.place

    def delete(self, names: Sequence[str]) -> None:
        """Delete blobs that a script has put in the trash."""
        if names:
            # A replica that is promoted later must not still refer to them.
            self._database.await_replicas()
            self._place_of(names[0]).delete(names)
            self._database.run("deleted", blobs=names)

    def empty_trash(self) -> None:
        while names := self._database.redis.srandmember("iqa:trash", _TRASH_BATCH):
            self.delete([name.decode() for name in names])
            if len(names) < _TRASH_BATCH:
                break
