"""What a search for the smallest file is asked to do."""

from collections.abc import Sequence
from numbers import Integral
from typing import Literal, TypeAlias

from pydantic import BaseModel, Field

from iqaserve.errors import InputError
from iqaserve.images.options import Display, Viewing
from iqaserve.scoring.files import FileInfo
from iqaserve.scoring.request import Threshold, canonical, choice, parse_threshold

EncodeFormat: TypeAlias = Literal["avif", "webp", "jpeg", "jxl", "png"]
Metadata: TypeAlias = Literal["none", "copyright"]
Subsampling: TypeAlias = Literal["auto", "4:2:0", "4:4:4"]

DEFAULT_TARGET = "quality:70"
DEFAULT_FORMATS: tuple[EncodeFormat, ...] = ("avif", "webp", "jpeg")
DEFAULT_EFFORT = 5
MAX_EFFORT = 9

_OTHER_SPELLINGS = {"jpg": "jpeg", "jpegxl": "jxl", "jpeg_xl": "jxl"}


class EncodeOptions(BaseModel):
    """The options that a search ran with, defaults filled in."""

    target: Threshold
    formats: list[EncodeFormat]
    effort: int
    width: int | None = Field(None, description="A wider image is first scaled down to this.")
    background: str | None = Field(None, description="The colour that replaces transparency.")
    density: float = 1.0
    # None until the reference is known.
    display: Display | None = "srgb"
    metadata: Metadata = "none"
    subsampling: Subsampling = "auto"

    def for_file(self, reference: FileInfo) -> "EncodeOptions":
        """With the default display filled in."""
        display = self.display or ("hdr" if reference.hdr else "srgb")
        return self.model_copy(update={"display": display})

    def size_for(self, width: int, height: int) -> tuple[int, int]:
        """The size at which an image is encoded. It is never enlarged."""
        if self.width is None or self.width >= width:
            return width, height
        return self.width, max(1, round(height * self.width / width))


def encode_options(
    targets: Sequence[str] = (),
    formats: Sequence[str] = (),
    effort: int = DEFAULT_EFFORT,
    width: int | None = None,
    background: str | None = None,
    density: float = 1.0,
    display: Display | None = None,
    metadata: Metadata = "none",
    subsampling: Subsampling = "auto",
) -> EncodeOptions:
    """Check options as users give them."""
    if len(targets) > 1:
        raise InputError("invalid_threshold", f"Give one target, such as {DEFAULT_TARGET}.")
    if not (isinstance(effort, Integral) and 1 <= effort <= MAX_EFFORT):
        detail = f"effort must be a whole number from 1 to {MAX_EFFORT}, not {effort!r}."
        raise InputError("invalid_option", detail)
    if not (width is None or (isinstance(width, Integral) and width >= 1)):
        detail = f"width must be a whole number of pixels, at least 1, not {width!r}."
        raise InputError("invalid_option", detail)
    names = [_OTHER_SPELLINGS.get(canonical(name), name) for name in formats or DEFAULT_FORMATS]
    return EncodeOptions(
        target=parse_threshold(targets[0] if targets else DEFAULT_TARGET),
        formats=list(dict.fromkeys(choice("formats", name, EncodeFormat) for name in names)),
        effort=effort,
        width=width,
        background=Viewing(background, density=density).background,
        density=density,
        display=None if display is None else choice("display", display, Display),
        metadata=choice("metadata", metadata, Metadata),
        subsampling=choice("subsampling", subsampling, Subsampling),
    )
