"""Where files stay between their arrival and their job's acceptance.

Small requests stay in memory. The rest go to a temporary file, so that a gateway's memory does not
grow with the size or the number of requests.
"""

import os
import tempfile
from collections import Counter
from typing import BinaryIO

from app.jobs.errors import OverloadedError
from app.jobs.records import Upload
from app.jobs.settings import MIB, Settings

_REQUEST_MEMORY = 16 * MIB
_GATEWAY_MEMORY = 48 * MIB


class Incoming:
    """The size of the files that one gateway is receiving, by owner."""

    def __init__(self, settings: Settings) -> None:
        self._limit = max(settings.max_queued_bytes, 2 * settings.max_request_bytes)
        self._by_owner: Counter[str] = Counter()
        self.total = 0

    def add(self, owner: str, size: int) -> None:
        self.total += size
        self._by_owner[owner] += size
        if not self._by_owner[owner]:
            del self._by_owner[owner]

    def is_over_share(self, owner: str) -> bool:
        sharing = len(self._by_owner)
        return self.total > self._limit and self._by_owner[owner] > self._limit / sharing


class Spool:
    """The files of one request."""

    def __init__(self, incoming: Incoming, owner: str) -> None:
        self._incoming = incoming
        self._owner = owner
        self._file: BinaryIO | None = None
        self.size = 0

    @property
    def uses_disk(self) -> bool:
        return self._file is not None

    def put(self, chunk: bytes) -> bytes | range:
        """The chunk itself if it may stay in memory, or else its place in the temporary file."""
        self.size += len(chunk)
        self._incoming.add(self._owner, len(chunk))
        if self._incoming.is_over_share(self._owner):
            raise _busy("Too many uploads are arriving at once.")
        fits = self.size <= _REQUEST_MEMORY and self._incoming.total <= _GATEWAY_MEMORY
        if fits and not self.uses_disk:
            return chunk
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            start = self._file.tell()
            self._file.write(chunk)
            self._file.flush()
        except OSError:
            raise _busy("The gateway has no room for temporary files (TMPDIR).") from None
        return range(start, start + len(chunk))

    def get(self, piece: bytes | range) -> bytes:
        if isinstance(piece, bytes):
            return piece
        assert self._file is not None
        return os.pread(self._file.fileno(), len(piece), piece.start)

    def close(self) -> None:
        self._incoming.add(self._owner, -self.size)
        self.size = 0
        if self._file:
            self._file.raw.close()  # type: ignore[attr-defined]
            self._file = None


class SpooledFile:
    """One file of a request, as it arrives."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._pieces: list[bytes | range] = []
        self.size = 0

    def write(self, chunk: bytes) -> None:
        piece, last = self._spool.put(chunk), self._pieces[-1] if self._pieces else None
        self.size += len(chunk)
        if isinstance(piece, range) and isinstance(last, range) and last.stop == piece.start:
            self._pieces[-1] = range(last.start, piece.stop)
        else:
            self._pieces.append(piece)

    def read(self) -> bytes:
        return b"".join(map(self._spool.get, self._pieces))

    def upload(self, name: str) -> Upload:
        if any(isinstance(piece, range) for piece in self._pieces):
            return _UploadOnDisk(name, self)
        data, self._pieces = self.read(), []
        return Upload(name, data)


class _UploadOnDisk(Upload):
    """Its bytes are read each time that they are asked for, and are not kept."""

    _file: SpooledFile

    def __init__(self, name: str, file: SpooledFile) -> None:
        vars(self).update(name=name, _file=file)

    @property
    def data(self) -> bytes:
        return self._file.read()


def _busy(cause: str) -> OverloadedError:
    return OverloadedError("gateway_busy", f"{cause} Nothing was accepted. Send it again.")
