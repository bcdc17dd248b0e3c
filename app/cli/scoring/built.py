"""The pairs that a site's `images.json` lists, each viewed as it was when it was encoded."""

import os
import unicodedata
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from app.cli.site.listing import NAME, Listing, read_listing
from iqaserve.errors import InputError
from iqaserve.images.options import Viewing
from iqaserve.scoring.files import JobError


class Match(NamedTuple):
    """It is a pair if it has one original, a copy and no problem."""

    originals: list[Path]
    copy: Path | None
    # As in a `ReferenceFile`.
    viewing: Viewing | None = None
    width: int | None = None
    problem: JobError | None = None


@dataclass
class Built:
    matches: list[Match] = field(default_factory=list)
    # SVG files and animations that equal their sources.
    intact: list[Path] = field(default_factory=list)
    # The files and folders on either side that the listing accounts for.
    keys: set[str] = field(default_factory=set)

    def has(self, path: Path) -> bool:
        return not self.keys.isdisjoint(map(name_key, [path, *path.parents]))


def listed_matches(
    references: Path, candidates: Path, viewing: Viewing, density: float | None
) -> Built:
    """A density, display or background that was asked for replaces the recorded one."""
    listing, built = _listing(candidates), Built()
    if listing.images:
        built.keys.add(name_key(candidates / NAME))

    def source_of(name: str, folder: str) -> Path:
        """The build may have been given only a part of the originals."""
        start, root = (candidates / folder).resolve(), references.resolve()
        part = start.relative_to(root) if start.is_relative_to(root) else ""
        built.keys.add(name_key(path := references / part / name))
        return path

    for name, skipped in listing.skipped.items():
        source_of(name, skipped.folder)
    for name, entry in listing.images.items():
        source = source_of(name, entry.folder)
        for file in entry.files:
            built.keys.add(name_key(copy := candidates / file.path))
            if not os.path.lexists(source):
                built.matches.append(Match([], copy))
            elif not copy.exists():
                problem = JobError(
                    code="missing_distorted", detail=f"{NAME} lists it, but it is gone."
                )
                built.matches.append(Match([source], copy, problem=problem))
            elif not file.is_copy:
                own = replace(
                    viewing,
                    density=density or file.density,
                    display=viewing.display or file.display,
                    background=viewing.background or file.background,
                )
                built.matches.append(Match([source], copy, own, file.width))
            elif copy.read_bytes() == source.read_bytes():
                built.intact.append(copy)
            else:
                problem = JobError(code="changed_copy", detail="It differs from its source.")
                built.matches.append(Match([source], copy, problem=problem))
    return built


def name_key(path: Path) -> str:
    """macOS stores an accent apart from its letter, and other systems do not."""
    return unicodedata.normalize("NFC", str(path))


def _listing(folder: Path) -> Listing:
    try:
        return read_listing(folder)
    except InputError as error:
        if error.code == "foreign_listing":
            return Listing()
        remedy = "Build the site again, or remove it to pair the files by name."
        raise InputError(error.code, f"{error.detail} {remedy}") from None
