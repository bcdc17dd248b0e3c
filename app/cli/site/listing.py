"""`images.json`: what a build wrote, from which sources, and how to show it."""

import hashlib
import json
import re
from contextlib import suppress
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ValidationError

from iqaserve.errors import InputError
from iqaserve.images.options import Display

NAME = "images.json"
_OUR_START = rb'\s*\{\s*"generator":\s*"iqaserve"'


def _inside(text: str) -> str:
    for path in (PurePosixPath(text), PureWindowsPath(text)):
        if not path.parts or path.root or ".." in path.parts or "\0" in text:
            raise ValueError("The path leaves the folder.")
    return text


InnerPath = Annotated[str, AfterValidator(_inside)]


class File(BaseModel):
    """An encode, or a copy of its source, which has no score."""

    path: InnerPath
    format: str
    width: int | None
    height: int | None
    bytes: int
    score: float | None = None
    met: bool = True
    setting: int | None = None
    mode: str | None = None
    density: float = 1
    display: Display | None = None
    background: str | None = None
    notes: list[str] = []
    sha256: str
    # A digest of all that decides its bytes.
    key: str

    @property
    def is_copy(self) -> bool:
        return self.mode is None


class Original(BaseModel):
    kind: Literal["still", "svg", "animation"]
    width: int | None
    height: int | None
    bytes: int
    transparent: bool = False
    hdr: bool = False
    sha256: str
    # A digest of all that decides these fields.
    key: str


class Origin(BaseModel):
    """Both paths are relative to the output folder."""

    # The command's argument that led to the source, and the folder that its name starts from.
    given: str
    folder: str


class Entry(Origin):
    original: Original
    target: str
    html: str
    files: list[File]


class Skipped(Origin):
    reason: str


class Listing(BaseModel):
    generator: Literal["iqaserve"] = "iqaserve"
    version: Literal[1] = 1
    images: dict[InnerPath, Entry] = {}
    skipped: dict[str, Skipped] = {}
    # Files of an interrupted build that no image has. The next build uses or removes them.
    spare: list[File] = []


def read_listing(folder: Path) -> Listing:
    """An empty one if there is none. The error's code says why a file cannot be used."""
    path = folder / NAME
    if not path.exists():
        return Listing()
    data = path.read_bytes()
    try:
        fields = json.loads(data)
    except (ValueError, RecursionError):
        fields = None
    if isinstance(fields, dict) and fields.get("generator") == "iqaserve":
        if fields.get("version", 1) != 1:
            raise InputError("newer_listing", f"{path} was written by a newer iqaserve.")
        with suppress(ValidationError):
            return Listing.model_validate(fields)
    elif data.strip() and not re.match(_OUR_START, data):
        raise InputError("foreign_listing", f"{path} was not written by iqaserve.")
    raise InputError("damaged_listing", f"{path} is damaged.")


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def key_of(*parts: object) -> str:
    return digest(json.dumps(parts).encode())[:32]
