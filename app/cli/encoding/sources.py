"""Finding the images to encode, and naming everything that is skipped."""

import os
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from app.cli.text import say
from iqaserve.errors import InputError

Reason: TypeAlias = Literal["excluded", "hidden", "link to a folder", "unsupported extension"]


class Found(NamedTuple):
    path: Path
    # The folder that was given, or the file's own if the file was.
    folder: Path
    is_given: bool
    skipped: Reason | None

    @property
    def name(self) -> Path:
        return self.path.relative_to(self.folder)


class Sources(NamedTuple):
    given: Sequence[Path]
    images: list[Found]
    # Files and folders.
    skipped: list[Found]


def find(
    paths: Sequence[Path], out: Path, suffixes: Collection[str], globs: Sequence[str]
) -> Sources:
    """Say what is skipped. `out` is not searched."""
    unused = dict.fromkeys(globs)
    found: dict[Path, Found] = {}

    def visit(path: Path, folder: Path, is_given: bool = False) -> None:
        matching = [glob for glob in globs if _matches(glob, path, folder)]
        for glob in matching:
            unused.pop(glob, None)
        reason = "excluded" if matching else None if is_given else _reason(path, suffixes)
        if reason or not os.path.isdir(path):  # noqa: PTH112
            found.setdefault(path, Found(path, folder, is_given, reason))
        elif path.resolve() != out.resolve():
            for child in _children(path):
                visit(child, folder)

    for path in paths:
        if os.path.isdir(path):  # noqa: PTH112
            for child in _children(path):
                visit(child, path)
        elif os.path.exists(path):  # noqa: PTH110
            visit(path, path.parent, is_given=True)
        else:
            raise InputError("unreadable_file", f"There is no file or folder {str(path)!r}.")

    skipped = [each for each in found.values() if each.skipped]
    for reason in dict.fromkeys(each.skipped for each in skipped):
        names = ", ".join(str(each.path) for each in skipped if each.skipped == reason)
        say(f"Skipped ({reason}): {names}")
    for glob in unused:
        say(f"iqaserve: --exclude {glob!r} matches nothing.")
    if len(skipped) == len(found):
        raise InputError("no_images", f"There are no images in {', '.join(map(str, paths))}.")
    return Sources(paths, [each for each in found.values() if not each.skipped], skipped)


def _children(folder: Path) -> list[Path]:
    """Its files, and then its folders."""
    try:
        return sorted(folder.iterdir(), key=lambda path: (os.path.isdir(path), path))  # noqa: PTH112
    except OSError as error:
        detail = f"Cannot read {str(folder)!r}: {error.strerror}."
        raise InputError("unreadable_file", detail) from None


def _matches(glob: str, path: Path, folder: Path) -> bool:
    """By its path as it was given, or by any end of its path inside the folder."""
    pattern = glob.removeprefix("./").removeprefix("**/").rstrip("/")
    parts = path.relative_to(folder).parts
    names = [path.as_posix(), *("/".join(parts[start:]) for start in range(len(parts)))]
    return any(fnmatchcase(name, pattern) for name in names)


def _reason(path: Path, suffixes: Collection[str]) -> Reason | None:
    if path.name.startswith("."):
        return "hidden"
    if os.path.isdir(path):  # noqa: PTH112
        return "link to a folder" if path.is_symlink() else None
    return None if path.suffix.lower() in suffixes else "unsupported extension"
