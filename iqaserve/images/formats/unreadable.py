"""Naming what a file is, when it is in none of the formats that are read."""

import re

import numpy as np

from iqaserve.errors import InputError
from iqaserve.images import refusals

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
    "An OS/2 bitmap array": rb"BA.{12}BM",
    "DDS": rb"DDS \x7c\0",
    "KTX": rb"\xabKTX ",
    "DICOM": rb".{128}DICM",
    "DPX": rb"SDPX|XPDS",
    "FITS": rb"SIMPLE  =",
    "MNG or JNG": rb"[\x8a\x8b][MJ]NG\r\n",
    "PCX": rb"\x0a[\0\x02-\x05]\x01[\x01\x02\x04\x08]",
    "SGI's format": rb"\x01\xda[\0\x01][\x01\x02]",
    "Sun raster": rb"\x59\xa6\x6a\x95",
    "TGA": rb"\0(\0[\x02\x03\x0a\x0b]\0{5}|\x01[\x01\x09]\0\0..[\x10\x18 ]).{8}[\x08\x10\x18 ]",
    "GIMP's format": rb"gimp xcf",
    "XPM": rb"/\* XPM",
    "This kind of HEIF": rb".{4}ftyp(mif|msf)",
    "A camera raw file": rb".{4}ftypcrx |FUJIFILM|IIRO|IIU\0",
}
_VIDEOS = {
    "Y4M video": rb"YUV4MPEG2",
    "A video file": rb".{4}ftyp|\x1aE\xdf\xa3|RIFF.{4}AVI |DKIF|FLV\x01|\0\0\x01[\xb3\xba]",
    "An MPEG transport stream": rb"G[\x40\0](.{186}G.){4}",
    # The first unit of H.264, of H.265 and of AV1.
    "A raw video stream": rb"\0\0\0\x01([\x09\x27\x47\x67]|[\x40\x46]\x01)|\x12\0\x0a",
}
# What tends to arrive in an image's place.
_NOT_IMAGES = {
    "an HTML or XML page, perhaps a server's error page": rb"(\xef\xbb\xbf)?\s*<[!?A-Za-z]",
    "JSON, perhaps a server's error message": rb'\s*(\{\s*"|\[\s*[{"])',
    "a Git LFS pointer": rb"version https://git-lfs",
    "an image written out in Base64": rb"data:image/|iVBORw0KGgo|/9j/",
    "a compressed archive": rb"PK\x03\x04|\x1f\x8b",
}
_STRETCH = 4096
_RAW_REMEDY = (
    "extracted with `ffmpeg -f rawvideo -pixel_format yuv420p -video_size WIDTHxHEIGHT -i VIDEO "
    "-frames:v 1 frame.png`."
)


def first_match(patterns: dict[str, bytes], data: bytes) -> str | None:
    """The name of the first pattern that the file starts with."""
    start = data[:1024]
    return next((n for n, p in patterns.items() if re.match(p, start, re.DOTALL)), None)


def refusal(data: bytes) -> InputError:
    for patterns, refuse in (
        (_HDR_FORMATS, refusals.hdr),
        (_OTHER_FORMATS, refusals.unsupported),
        (_VIDEOS, refusals.video),
    ):
        if name := first_match(patterns, data):
            return refuse(name)
    kind = first_match(_NOT_IMAGES, data)
    binary = kind is None and not _is_text(data[:_STRETCH])
    if binary and _looks_like_samples(data):
        return InputError(
            "unsupported_format",
            "The file has no header and looks like raw video (YUV or RGB samples), which is not "
            f"supported. Send one frame, {_RAW_REMEDY}",
        )
    return InputError(
        "not_an_image",
        f"The file is not an image{f': it is {kind}' if kind else ''}. "
        "Send PNG, JPEG, WebP, AVIF, JPEG XL, JPEG 2000, TIFF, BMP, GIF or PPM/PGM."
        + f" If it is raw video, send one frame, {_RAW_REMEDY}"
        * binary,
    )


def _is_text(start: bytes) -> bool:
    encoding = "utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8"
    # The last character may have been cut in two.
    text = start.decode(encoding, "replace")[:-1]
    return not re.search("[\0-\x08\x0e-\x1a\ufffd]", text)


def _looks_like_samples(data: bytes) -> bool:
    """Raw video has no signature. Unlike compressed data, it changes little from byte to byte."""
    step = max(_STRETCH, len(data) // 32 * 2)
    sample = b"".join(data[start : start + _STRETCH] for start in range(0, len(data), step))
    if len(sample) < 256:
        return False
    values = np.frombuffer(sample, np.uint8).astype(np.int16)
    # A pixel takes up to four bytes. With 10 or 12 bits in 16, only the high bytes are smooth.
    steps = [np.abs(values[lag:] - values[:-lag]) for lag in (1, 2, 3, 4)]
    smooth = min(each.mean() for each in [*steps, steps[1][1::2]]) < 16
    # Padding and counting patterns are smooth too, but have only a few different steps.
    return bool(smooth and np.count_nonzero(np.bincount(steps[0])) > 8)
