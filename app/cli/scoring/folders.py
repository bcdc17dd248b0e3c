"""Two folders as a list of pairs, matched by relative path without the extension."""

import os
import unicodedata
from collections.abc import Collection, Iterator
from pathlib import Path

from app.cli.scoring.lanes import Pair
from app.cli.scoring.rows import Batch, Row
from app.cli.scoring.task import Source
from iqaserve.errors import InputError
from iqaserve.images.formats.registry import identify
from iqaserve.scoring.files import JobError
from iqaserve.tables.table import Table, listed

# A file with one of these must be an image, so a damaged one is an error and is not ignored.
IMAGE_SUFFIXES = {
    *(".png", ".apng", ".jpg", ".jpeg", ".jpe", ".jfif", ".webp", ".avif", ".jxl", ".heic"),
    *(".heif", ".jp2", ".j2k", ".j2c", ".jpx", ".tif", ".tiff", ".bmp", ".gif"),
    *(".pbm", ".pgm", ".ppm", ".pnm"),
}


def pair_folders(references: Path, candidates: Path, maps: Path | None) -> Batch:
    # One folder may contain the other, or the maps of an earlier run.
    excluded = {folder.resolve() for folder in (references, candidates, maps) if folder}
    found: dict[str, tuple[list[Path], list[Path]]] = {}
    ignored = []
    for side, folder in enumerate((references, candidates)):
        for path in _files(folder, excluded):
            if _is_image(path):
                # macOS stores an accent apart from its letter, and other systems do not.
                key = unicodedata.normalize("NFC", str(path.relative_to(folder).with_suffix("")))
                found.setdefault(key, ([], []))[side].append(path)
            else:
                ignored.append(_text(path))
    if not found:
        raise InputError("no_images", f"There are no images in {references} or {candidates}.")

    groups = [found[key] for key in sorted(found)]
    table = Table(
        f"{_text(references)} and {_text(candidates)}",
        ["reference", "distorted"],
        [["; ".join(map(_text, paths)) for paths in group] for group in groups],
        list(range(1, len(groups) + 1)),
        (f"Ignored as not images: {listed(ignored, 5)}.",) if ignored else (),
    )
    rows = [_row(*group, references, candidates, maps) for group in groups]
    files = [path for group in groups for paths in group for path in paths]
    return Batch(table, rows, files, from_folders=True)


def _row(
    originals: list[Path], copies: list[Path], references: Path, candidates: Path, maps: Path | None
) -> Row:
    first = (copies or originals)[0]
    relative = first.relative_to(candidates if copies else references)

    def unpaired(code: str, detail: str) -> Row:
        return Row(_text(relative), _text(first), JobError(code=code, detail=detail))

    if originals[1:] or copies[1:]:
        names = ", ".join(map(_text, [*originals, *copies]))
        return unpaired("ambiguous_name", f"These files do not form a single pair: {names}.")
    if not copies:
        return unpaired("missing_distorted", f"There is no matching image in {_text(candidates)}.")
    if not originals:
        return unpaired("missing_reference", f"There is no matching image in {_text(references)}.")
    pair = Pair(originals[0], Source(first, maps and maps / relative))
    return Row(_text(relative), _text(first), pair)


def _files(folder: Path, excluded: Collection[Path]) -> Iterator[Path]:
    """The files that are not hidden. Links are followed, unless they lead in a circle."""
    excluded = {*excluded, folder.resolve()}
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if not path.is_dir():
            yield path
        elif path.resolve() not in excluded:
            yield from _files(path, excluded)


def _is_image(path: Path) -> bool:
    if path.suffix.lower() in IMAGE_SUFFIXES:
        return True
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return bool(identify(file.read(1024)))
    except (InputError, OSError):
        return False


def _text(path: Path) -> str:
    """A name that is not valid UTF-8 is shown with escapes."""
    return os.fsencode(path).decode(errors="backslashreplace")
