"""Two folders as a list of pairs, matched by a site's listing or else by name."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from app.cli.scoring.built import Match, listed_matches, name_key
from app.cli.scoring.lanes import Pair
from app.cli.scoring.references import ReferenceFile
from app.cli.scoring.rows import Batch, Row
from app.cli.scoring.task import Source
from app.cli.text import path_text
from iqaserve.errors import InputError
from iqaserve.images.formats.registry import identify
from iqaserve.images.options import Viewing
from iqaserve.scoring.files import JobError
from iqaserve.tables.table import Table, listed

# A file with one of these must be an image, so a damaged one is an error and is not ignored.
IMAGE_SUFFIXES = {
    *(".png", ".apng", ".jpg", ".jpeg", ".jpe", ".jfif", ".webp", ".avif", ".jxl", ".heic"),
    *(".heif", ".hif", ".jp2", ".j2k", ".j2c", ".jpx", ".tif", ".tiff", ".bmp", ".gif"),
    *(".pbm", ".pgm", ".ppm", ".pnm"),
}


def pair_folders(
    references: Path, candidates: Path, maps: Path | None, viewing: Viewing, density: float | None
) -> Batch:
    """`density` is None unless it was asked for."""
    # One folder may contain the other, or the maps of an earlier run.
    excluded = {folder.resolve() for folder in (references, candidates, maps) if folder}
    sides = [list(_files(folder, excluded)) for folder in (references, candidates)]
    built = listed_matches(references, candidates, viewing, density)
    ignored = [path for side in sides for path in side if not (built.has(path) or _is_image(path))]
    originals, copies = (sorted(set(side).difference(ignored)) for side in sides)
    unlisted = [path for path in copies if not built.has(path)]
    matches = [*built.matches, *_by_name(originals, references, unlisted, candidates, viewing)]
    used = {path for match in matches for path in match.originals}
    matches += [Match([path], None) for path in originals if not (path in used or built.has(path))]
    if not matches and not built.intact:
        raise InputError("no_images", f"There are no images in {references} or {candidates}.")

    def name_of(match: Match) -> Path:
        if match.copy:
            return match.copy.relative_to(candidates)
        return match.originals[0].relative_to(references)

    matches.sort(key=lambda match: (name_key(name_of(match).with_suffix("")), name_of(match)))
    notes = {"Ignored as not images": ignored, "Not scored, as exact copies": built.intact}
    table = Table(
        f"{path_text(references)} and {path_text(candidates)}",
        ["reference", "distorted"],
        [[_joined(m.originals, "; "), path_text(m.copy) if m.copy else ""] for m in matches],
        list(range(1, len(matches) + 1)),
        tuple(f"{what}: {listed(map(path_text, its), 5)}." for what, its in notes.items() if its),
    )
    rows = [_row(match, name_of(match), references, candidates, maps) for match in matches]
    return Batch(table, rows, [*originals, *copies], from_folders=True)


def _by_name(
    originals: Sequence[Path],
    references: Path,
    copies: Sequence[Path],
    candidates: Path,
    viewing: Viewing,
) -> Iterator[Match]:
    """p.png is the original of p.webp, p.png.webp, p-480w.webp and p.png-480w.webp."""
    by_stem: dict[str, list[Path]] = {}
    by_name: dict[str, list[Path]] = {}
    for path in originals:
        by_stem.setdefault(name_key(path.relative_to(references).with_suffix("")), []).append(path)
        by_name.setdefault(name_key(path.relative_to(references)), []).append(path)
    known = by_name | by_stem
    scaled = replace(viewing, resize="reference") if viewing.resize == "none" else None
    for copy in copies:
        stem = name_key(copy.relative_to(candidates).with_suffix(""))
        if stem in known:
            yield Match(known[stem], copy)
        else:
            yield Match(known.get(re.sub(r"-\d+w$", "", stem), []), copy, scaled)


def _row(match: Match, name: Path, references: Path, candidates: Path, maps: Path | None) -> Row:
    originals, copy, viewing, width, problem = match
    if not copy:
        detail = f"There is no matching image in {path_text(candidates)}."
        problem = JobError(code="missing_distorted", detail=detail)
    elif not originals:
        detail = f"There is no matching image in {path_text(references)}."
        problem = JobError(code="missing_reference", detail=detail)
    elif originals[1:]:
        detail = f"It could have been made from any of {_joined(originals, ', ')}."
        problem = JobError(code="ambiguous_name", detail=detail)
    place = copy or originals[0]
    pair = problem or Pair(
        ReferenceFile(originals[0], viewing, width), Source(place, maps and maps / name)
    )
    return Row(path_text(name), path_text(place), pair)


def _joined(paths: Sequence[Path], separator: str) -> str:
    return separator.join(map(path_text, paths))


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
