"""Saying what a build has done."""

import json

from app.cli.site.assets import Asset
from app.cli.site.build import Build
from app.cli.site.listing import NAME
from app.cli.text import printable, say
from iqaserve.encoding.encoders import FORMATS
from iqaserve.scoring.text import aligned


def print_build(build: Build, as_json: bool) -> None:
    _print_remarks(build)
    (_print_json if as_json else _print_table)(build)


def has_missed(build: Build) -> bool:
    return any(map(_is_missed, build.assets.values()))


def _is_missed(asset: Asset) -> bool:
    return bool(asset.gaps) or not all(file.met for file in asset.files)


def _print_remarks(build: Build) -> None:
    for name, found in build.images.items():
        if error := build.errors.get(name):
            say(f"iqaserve: {found.path}: {error.detail}")
        else:
            asset = build.assets[name]
            notes = [note for file in asset.files for note in file.notes]
            for note in dict.fromkeys([*notes, *asset.gaps]):
                say(f"{found.path}: {note}")


def _print_json(build: Build) -> None:
    errors = {n: {"code": each.code, "detail": each.detail} for n, each in build.errors.items()}
    changes = {"errors": errors, "removed": list(map(str, build.removed))}
    print(json.dumps(build.folder.listing.model_dump(exclude={"spare"}) | changes, indent=2))


def _print_table(build: Build) -> None:
    """A row for each image, with the bytes of its widest file in each format."""
    rows = [
        {"source": str(found.path), "result": error.code}
        if (error := build.errors.get(name))
        else _row(build.assets[name])
        for name, found in build.images.items()
    ]
    titles = ("source", "bytes", "widths", *FORMATS, "result")
    print(aligned({title: [row.get(title, "") for row in rows] for title in titles}))
    assets = [asset for name, asset in build.assets.items() if name not in build.errors]
    written = sum(asset.written for asset in assets)
    kept = sum(len(asset.files) for asset in assets) - written
    counts = f"{written} written, {kept} unchanged, {len(build.removed)} removed"
    print(printable(f"Files: {counts}. They are listed in {build.folder.path / NAME}."))


def _row(asset: Asset) -> dict[str, str]:
    encodes = [file for file in asset.files if not file.is_copy]
    if _is_missed(asset):
        result = "MISSED"
    elif asset.searched:
        result = "encoded"
    else:
        result = "unchanged" if not asset.written else "reused" if encodes else "copied"
    return {
        "source": str(asset.found.path),
        "bytes": f"{asset.original.bytes:,}",
        "widths": ",".join(dict.fromkeys(str(file.width) for file in encodes)),
        **{file.format: f"{file.bytes:,}" for file in encodes},
        "result": result,
    }
