"""The cache: entries that have a value and files, and are evicted when space runs out.

An upload is an entry too. Its name is its SHA-256, and its one file is `data`.
"""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from app.jobs.database import Database, entry_key
from app.jobs.errors import JobWithdrawnError, OverloadedError
from app.jobs.records import JobRecord
from app.jobs.storage.blobs import Blobs

UPLOAD_FILE = "data"


def entry_name(*parts: object) -> str:
    """A name for an entry, from everything that its content depends on."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Cached:
    value: str
    # The names of its files.
    files: Collection[str]


@dataclass(frozen=True)
class Computed:
    value: str
    files: Mapping[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Saved:
    # False if there was no room for the files.
    has_files: bool
    # Another key has a job in the queue, so a job with more steps should pause.
    others_wait: bool


class Cache:
    def __init__(self, database: Database, blobs: Blobs) -> None:
        self._database = database
        self._blobs = blobs

    def lookup(self, names: Sequence[str]) -> list[Cached | None]:
        return self._lookup(names) or []

    def begin(
        self, job: JobRecord, subject: str, names: Sequence[str]
    ) -> list[Cached | None] | None:
        """As `lookup`, for a job that will compute what is missing and then call `save`.

        None if another job is computing the same `subject` at this moment.
        """
        return self._lookup(names, subject=subject, id=job.id, queue=job.kind.queue)

    def _lookup(self, names: Sequence[str], **terms: str) -> list[Cached | None] | None:
        found = self._database.run("lookup", names=names, **terms)
        return None if found is None else [Cached(**each) if each else None for each in found]

    def save(
        self, job: JobRecord, subject: str, entries: Mapping[str, Computed], used: Sequence[str]
    ) -> Saved:
        """Store new entries as far as there is room, and note the old ones that the job used."""
        names = {
            (name, file): self._blobs.new_name(name, len(data))
            for name, entry in entries.items()
            for file, data in entry.files.items()
        }
        blobs = {blob: entries[name].files[file] for (name, file), blob in names.items()}
        try:
            written, had_room = self._blobs.put(blobs, job.owner) if blobs else None, True
        except OverloadedError:
            written, had_room = None, False
        answer = self._database.run(
            "save",
            id=job.id,
            subject=subject,
            used=used,
            written=written,
            budgets=self._blobs.budgets(),
            entries={
                name: {
                    "value": entry.value,
                    "files": {file: names[name, file] for file in entry.files if had_room},
                }
                for name, entry in entries.items()
            },
        )
        if answer is None:
            raise JobWithdrawnError
        return Saved(had_room and answer["has_files"], answer["others_wait"])

    def blob(self, name: str, file: str) -> str | None:
        """The name of the blob that has one of an entry's files."""
        return self._database.field(entry_key(name), f"blob:{file}")

    def read(self, name: str, file: str) -> bytes | None:
        blob = self.blob(name, file)
        return None if blob is None else self._blobs.read(blob)

    def add(self, name: str, file: str, data: bytes, owner: str) -> None:
        """Give an entry one more file. Raises OverloadedError if there is no room."""
        blob = self._blobs.new_name(name, len(data))
        self._blobs.put({blob: data}, owner)
        self._database.run("extend", name=name, file=file, blob=blob)
