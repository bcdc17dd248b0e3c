"""Telling a file's format by its content."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module

import imagecodecs

from iqaserve.errors import InputError
from iqaserve.images import refusals
from iqaserve.images.formats import (
    avif,
    bmp,
    gif,
    heic,
    jpeg,
    jpeg2000,
    jxl,
    png,
    pnm,
    tiff,
    webp,
)
from iqaserve.images.formats.stored import Stored
from iqaserve.images.options import Limits


@dataclass(frozen=True)
class Format:
    # A pattern for the file's first bytes.
    signature: bytes
    # Checks the size against the limits as soon as it is known, before anything else.
    read: Callable[[bytes, Limits], Stored]
    # What decodes it, besides imagecodecs and Pillow.
    packages: tuple[str, ...] = ()


FORMATS = {
    "png": Format(rb"\x89PNG\r\n\x1a\n", png.read),
    "jpeg": Format(rb"\xff\xd8\xff", jpeg.read),
    "webp": Format(rb"RIFF.{4}WEBP", webp.read),
    "avif": Format(rb".{4}ftyp(.{4}){0,12}avi[fs]", avif.read),
    "heic": Format(rb".{4}ftyp(.{4}){0,12}he[iv][cxms]", heic.read, ("pillow-heif",)),
    "jxl": Format(rb"\xff\x0a|\0\0\0\x0cJXL \r\n\x87\n", jxl.read),
    "jpeg2000": Format(rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  \r\n\x87\n", jpeg2000.read),
    "tiff": Format(rb"II[*+]\0|MM\0[*+]", tiff.read, ("tifffile",)),
    "bmp": Format(rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0", bmp.read),
    "gif": Format(rb"GIF8[79]a", gif.read),
    "pnm": Format(rb"P[1-6]\s+[#\d]", pnm.read),
}

_HDR_FORMATS = {"OpenEXR": rb"v/1\x01", "Radiance": rb"#\?(RADIANCE|RGBE)", "PFM": rb"P[Ff]\s+\d"}
_OTHER_FORMATS = {
    "SVG": rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<svg",
    "PDF": rb"%PDF",
    "PostScript": rb"%!PS|\xc5\xd0\xd3\xc6",
    "Photoshop's format": rb"8BPS",
    "ICO": rb"\0\0\x01\0[^\0]\0",
    "QOI": rb"qoif",
    "PAM": rb"P7\n",
    "JPEG XR": rb"II\xbc",
    "A video or camera raw file": rb".{4}ftyp|\x1aE\xdf\xa3|RIFF.{4}AVI |FUJIFILM|IIRO|IIU\0",
}
# What tends to arrive in an image's place.
_NOT_IMAGES = {
    "an HTML or XML page, perhaps a server's error page": rb"(\xef\xbb\xbf)?\s*<[!?A-Za-z]",
    "JSON, perhaps a server's error message": rb'\s*(\{\s*"|\[\s*[{"])',
    "a Git LFS pointer": rb"version https://git-lfs",
    "an image written out in Base64": rb"data:image/|iVBORw0KGgo|/9j/",
    "a compressed archive": rb"PK\x03\x04|\x1f\x8b",
}


def load_decoders() -> None:
    """Import now what each format would import on its first file."""
    for codec in (
        "png",
        "jpeg8",
        "webp",
        "avif",
        "jpegxl",
        "jpeg2k",
        "tiff",
        "lzw",
        "deflate",
        "cms",
    ):
        getattr(imagecodecs, f"{codec}_version")
    for plugin in ("Bmp", "Gif", "Jpeg2K", "WebP"):
        import_module(f"PIL.{plugin}ImagePlugin")
    import_module("tifffile")
    with suppress(ImportError):
        import_module("pillow_heif")


def identify(data: bytes) -> str:
    """The key in FORMATS, or an InputError that says what the file is instead."""
    start = data[:1024]

    def first_match(patterns: dict[str, bytes]) -> str | None:
        return next((n for n, p in patterns.items() if re.match(p, start, re.DOTALL)), None)

    if name := first_match({name: format.signature for name, format in FORMATS.items()}):
        return name
    if name := first_match(_HDR_FORMATS):
        raise refusals.hdr(name)
    if name := first_match(_OTHER_FORMATS):
        raise refusals.unsupported(name)
    kind = first_match(_NOT_IMAGES)
    raise InputError(
        "not_an_image",
        f"The file is not an image{f': it is {kind}' if kind else ''}. "
        "Send PNG, JPEG, WebP, AVIF, JPEG XL, JPEG 2000, TIFF, BMP, GIF or PPM/PGM.",
    )
