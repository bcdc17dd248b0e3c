"""Which files are encoded, and where each result goes. No source is ever overwritten."""

import os
import unicodedata
import uuid
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from app.cli.scoring.folders import IMAGE_SUFFIXES
from iqaserve.errors import InputError


class Task(NamedTuple):
    source: Path
    # The output's path, without its extension.
    stem: Path

    def output(self, extension: str) -> Path:
        return self.stem.with_name(f"{self.stem.name}.{extension}")


def plan(paths: Sequence[Path], out: Path, extensions: Sequence[str]) -> list[Task]:
    """A task for each image. All that would go wrong in writing is found before any work."""
    names: dict[Path, Path] = {}
    for path in paths:
        for source, name in _images(path, out):
            names.setdefault(source, name)
    if not names:
        raise InputError("no_images", f"There are no images in {', '.join(map(str, paths))}.")
    # logo.png and logo.jpg keep their old extensions, as in logo.png.avif.
    stems = Counter(_folded(name.with_suffix("")) for name in names.values())
    tasks = [
        Task(
            source,
            out / (name if stems[_folded(name.with_suffix(""))] > 1 else name.with_suffix("")),
        )
        for source, name in names.items()
    ]
    _check_distinct(tasks)
    _check_sources_are_safe(tasks, extensions)
    try:
        out.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=out).close()
    except OSError as error:
        detail = f"Cannot write to {out}: {error.strerror}. Give another --out."
        raise InputError("invalid_option", detail) from None
    return tasks


def _images(path: Path, out: Path) -> Iterator[tuple[Path, Path]]:
    """Each image with its name under `out`. In folders, hidden files and `out` are skipped."""
    if not os.path.isdir(path):  # noqa: PTH112
        if not os.path.exists(path):  # noqa: PTH110
            raise InputError("unreadable_file", f"There is no file or folder {str(path)!r}.")
        yield path, Path(path.name)
        return

    def refuse(error: OSError) -> None:
        raise InputError("unreadable_file", f"Cannot read {error.filename!r}: {error.strerror}.")

    for folder, subfolders, files in os.walk(path, onerror=refuse):
        subfolders[:] = sorted(
            name
            for name in subfolders
            if not name.startswith(".") and Path(folder, name).resolve() != out.resolve()
        )
        for file in (Path(folder, name) for name in sorted(files) if not name.startswith(".")):
            if file.suffix.lower() in IMAGE_SUFFIXES:
                yield file, file.relative_to(path)


def _folded(path: Path) -> str:
    """Some file systems ignore letter case and the form of accents."""
    return unicodedata.normalize("NFC", str(path)).casefold()


def _check_distinct(tasks: Sequence[Task]) -> None:
    seen: dict[str, Task] = {}
    for task in tasks:
        if (other := seen.setdefault(_folded(task.stem), task)) is not task:
            raise InputError(
                "invalid_option",
                f"{other.source} and {task.source} would be written to the same file. Give the "
                "folder that contains both, or encode them separately.",
            )


def _check_sources_are_safe(tasks: Sequence[Task], extensions: Sequence[str]) -> None:
    sources = {_identity(task.source): task.source for task in tasks}
    sources.pop(None, None)
    for output in (task.output(extension) for task in tasks for extension in extensions):
        if source := sources.get(_identity(output)):
            detail = f"The source {source} could be overwritten. Give another --out."
            raise InputError("invalid_option", detail)


def _identity(path: Path) -> tuple[int, int] | None:
    """The same for a file under any of its names and links."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def write_whole(path: Path, data: bytes) -> None:
    """An interruption leaves either the old file or the new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
