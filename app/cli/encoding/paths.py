"""Where each result goes. No source is ever overwritten."""

import unicodedata
import uuid
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from app.cli.encoding.sources import Found
from iqaserve.errors import InputError

PARTIAL_FILES = f".{'[0-9a-f]' * 32}.part"


class Task(NamedTuple):
    source: Path
    # The output's path, without its extension.
    stem: Path

    def output(self, extension: str) -> Path:
        return self.stem.with_name(f"{self.stem.name}.{extension}")


def plan(images: Sequence[Found], out: Path, extensions: Sequence[str]) -> list[Task]:
    """A task for each image. All that would go wrong in writing is found before any work."""
    stems = stems_of({each.name for each in images})
    tasks = [Task(each.path, out / stems[each.name]) for each in images]
    check_distinct(tasks)
    check_sources_are_safe(images, (task.output(each) for task in tasks for each in extensions))
    make_folder(out)
    return tasks


def stems_of(names: Collection[Path]) -> dict[Path, Path]:
    """Each name without its extension. logo.png and logo.jpg keep theirs, as in logo.png.avif."""
    counts = Counter(_folded(name.with_suffix("")) for name in names)
    stems = {name: name.with_suffix("") for name in names}
    return {name: name if counts[_folded(stem)] > 1 else stem for name, stem in stems.items()}


def _folded(path: Path) -> str:
    """Some file systems ignore letter case and the form of accents."""
    return unicodedata.normalize("NFC", str(path)).casefold()


def check_distinct(outputs: Iterable[tuple[Path, Path]]) -> None:
    """`outputs` are pairs of a source and a path that it is written to."""
    seen: dict[str, Path] = {}
    for source, output in outputs:
        if (other := seen.setdefault(_folded(output), source)) != source:
            raise InputError(
                "invalid_option",
                f"{other} and {source} would be written to the same file. Give the "
                "folder that contains both, or encode them separately.",
            )


def check_sources_are_safe(images: Sequence[Found], outputs: Iterable[Path]) -> None:
    sources = {identity(each.path): each.path for each in images}
    sources.pop(None, None)
    for output in outputs:
        if source := sources.get(identity(output)):
            detail = f"The source {source} could be overwritten. Give another --out."
            raise InputError("invalid_option", detail)


def identity(path: Path) -> tuple[int, int] | None:
    """The same for a file under any of its names and links."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def make_folder(out: Path) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=out).close()
    except OSError as error:
        detail = f"Cannot write to {out}: {error.strerror}. Give another --out."
        raise InputError("invalid_option", detail) from None


def write_whole(path: Path, data: bytes) -> None:
    """An interruption leaves either the old file or the new one."""
    partial = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(data)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError("file_error", f"Cannot write {path}: {error.strerror}.") from None
