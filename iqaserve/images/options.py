"""What a caller can choose about reading images."""

import re
from dataclasses import dataclass
from typing import Literal, TypeAlias

from iqaserve.errors import InputError

Resize: TypeAlias = Literal["none", "reference", "distorted"]
ColorHandling: TypeAlias = Literal["convert", "ignore"]


@dataclass(frozen=True)
class Limits:
    file_bytes: int = 64 << 20
    pixels: int = 64_000_000

    def check_bytes(self, count: int) -> None:
        if count > self.file_bytes:
            raise InputError(
                "file_too_large",
                f"The file has {count:,} bytes, over the limit of {self.file_bytes:,}. "
                "Send a smaller file, or raise the limit.",
            )

    def check_pixels(self, width: int, height: int) -> None:
        if width * height > self.pixels:
            raise InputError(
                "too_many_pixels",
                f"The image is {width} x {height}, over the limit of {self.pixels:,} pixels. "
                "Crop it or scale it down, or raise the limit.",
            )


@dataclass(frozen=True)
class Viewing:
    """How a pair is brought to two opaque sRGB pictures of one size."""

    # As rrggbb. Without one, transparent pairs are scored over black and over white.
    background: str | None = None
    # Which image is scaled to the other's size.
    resize: Resize = "none"
    color: ColorHandling = "convert"

    def __post_init__(self) -> None:
        if self.background is not None and not re.fullmatch("[0-9a-fA-F]{6}", self.background):
            raise InputError(
                "invalid_background",
                f"{self.background!r} is no background. Give six hex digits, such as ffffff.",
            )


DEFAULT_LIMITS = Limits()
