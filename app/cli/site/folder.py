"""The output folder. Only files that its listing names are ever replaced or removed."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from app.cli.encoding.paths import PARTIAL_FILES, identity, make_folder, write_whole
from app.cli.site.listing import NAME, File, Listing, digest, read_listing
from app.cli.text import say
from iqaserve.errors import InputError


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self.listing = read_listing(path)
        except InputError as error:
            if error.code != "damaged_listing":
                remedy = "Move it away, or give another --out."
                raise InputError(error.code, f"{error.detail} {remedy}") from None
            say(f"{error.detail} Every image is encoded again.")
            self.listing = Listing()
        self.originals = {e.original.key: e.original for e in self.listing.images.values()}
        # Every file that a build has written, whether or not an image still has it.
        self._ours = {file.path: file for file in [*self._listed(), *self.listing.spare]}
        self._by_key: dict[str, list[File]] = {}
        for file in self._ours.values():
            self._by_key.setdefault(file.key, []).append(file)

    def earlier(self, key: str) -> tuple[File, bytes] | None:
        """A file that was made in the same way under any name, and is still as it was written."""
        for file in self._by_key.get(key, []):
            if (data := self._read(file.path)) is not None and digest(data) == file.sha256:
                return file, data
        return None

    def put(self, file: File, data: bytes) -> bool:
        """Whether it had to be written. An unlisted file with the very same bytes becomes ours."""
        path, present, ours = (
            self.path / file.path,
            self._read(file.path),
            self._ours.get(file.path),
        )
        if present != data:
            if os.path.lexists(path) and not ours:
                detail = f"{path} is not listed in {NAME}, and was not overwritten. Remove it."
                raise InputError("file_error", detail)
            write_whole(path, data)
            if ours and present is not None and digest(present) != ours.sha256:
                say(f"{path} had been changed, and was written again.")
        self._ours[file.path] = file
        return present != data

    def remove_spare(self) -> list[Path]:
        """Remove the files that no image has any more, and what a killed build left half done."""
        listed = {file.path for file in self._listed()}
        # Where letter case is ignored, an old name can be that of a new file.
        in_use = {identity(self.path / name) for name in listed} | {None}
        removed = []
        for name in sorted(self._ours.keys() - listed):
            path, file = self.path / name, self._ours.pop(name)
            if identity(path) in in_use:
                continue
            if digest(self._read(name) or b"") == file.sha256:
                self._remove(name)
                removed.append(path)
            else:
                say(f"{path} is no longer needed, but it has been changed and was left.")
        for folder in {Path(), *(Path(name).parent for name in listed)}:
            for path in (self.path / folder).glob(PARTIAL_FILES):
                path.unlink()
        return removed

    def save(self) -> None:
        listed = {file.path: file for file in self._listed()}
        self.listing.spare = [file for name, file in self._ours.items() if listed.get(name) != file]
        self.listing.images = dict(sorted(self.listing.images.items()))
        text = f"{self.listing.model_dump_json(indent=2)}\n".encode()
        if text != self._read(NAME):
            write_whole(self.path / NAME, text)

    def _listed(self) -> Iterator[File]:
        return (file for entry in self.listing.images.values() for file in entry.files)

    def _read(self, name: str) -> bytes | None:
        with suppress(OSError):
            return (self.path / name).read_bytes()
        return None

    def _remove(self, name: str) -> None:
        """With the folders that this leaves empty."""
        (self.path / name).unlink()
        with suppress(OSError):
            for folder in Path(name).parents[:-1]:
                (self.path / folder).rmdir()


@contextmanager
def locked(path: Path) -> Iterator[Folder]:
    """Builds take turns in a folder, since each would save a listing without the other's files."""
    make_folder(path)
    if sys.platform == "win32":
        yield Folder(path)
        return
    import fcntl

    descriptor = os.open(path, os.O_RDONLY)
    try:
        # Some network file systems have no locks.
        with suppress(OSError):
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                say(f"Waiting for another build in {path}.")
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield Folder(path)
    finally:
        os.close(descriptor)
