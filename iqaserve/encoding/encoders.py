"""The output formats. Each encoder uses one thread, and writes no metadata but a colour tag."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import Any, Protocol

import imagecodecs
import pyjpegli  # type: ignore[import-not-found]
from PIL import Image

from iqaserve.encoding.jxl_writer import write_jxl
from iqaserve.encoding.options import EncodeFormat
from iqaserve.encoding.results import EncodeMode
from iqaserve.encoding.spaces import DISPLAY_P3, SRGB, Space
from iqaserve.images.header import decoder_version
from iqaserve.images.profile import display_p3_profile
from iqaserve.kernels.arrays import Array, Pixels

# Raise it whenever the same request could give other files: it is part of the cache key.
RULES_VERSION = 2


class Encoder(Protocol):
    def __call__(self, pixels: Array, setting: int, effort: int, space: Space = SRGB) -> bytes:
        """From RGB or RGBA in that space, a setting from 0 to 100, and an effort from 1 to 9."""


# Each encoder's own parameter for the efforts from 1 to 9.
_AVIF_SPEEDS = (10, 9, 8, 7, 6, 6, 5, 4, 3)
_WEBP_METHODS = (1, 2, 4, 5, 6, 6, 6, 6, 6)
_JXL_EFFORTS = (3, 4, 5, 6, 7, 7, 7, 8, 9)


@dataclass(frozen=True)
class Format:
    title: str
    extension: str
    max_side: int
    # The first mode suits most photographs. The others are for drawings and for high targets.
    modes: Mapping[EncodeMode, Encoder]
    has_alpha: bool = True
    has_hdr: bool = False


def _saved(pixels: Pixels, format: str, space: Space, **options: Any) -> bytes:
    file = io.BytesIO()
    if space == DISPLAY_P3:
        options["icc_profile"] = display_p3_profile()
    Image.fromarray(pixels).save(file, format, **options)
    return file.getvalue()


def _avif(pixels: Array, setting: int, effort: int, space: Space = SRGB) -> bytes:
    if space != SRGB:
        return _tagged_avif(pixels, setting, effort, space)
    # Pillow would take every core, and the bytes would then depend on the machine.
    options = {"speed": _AVIF_SPEEDS[effort - 1], "max_threads": 1, "autotiling": False}
    return _saved(pixels, "AVIF", space, quality=setting, subsampling="4:4:4", **options)


def _avif_lossless(pixels: Array, setting: int, effort: int, space: Space = SRGB) -> bytes:
    # Matrix 0 stores RGB as it is.
    return _tagged_avif(pixels, 100, effort, space._replace(matrix=0))


def _tagged_avif(pixels: Array, setting: int, effort: int, space: Space) -> bytes:
    """Unlike Pillow, imagecodecs can set the depth and the code points."""
    return bytes(
        imagecodecs.avif_encode(
            pixels,
            setting,
            speed=_AVIF_SPEEDS[effort - 1],
            bitspersample=space.bits,
            pixelformat="444",
            primaries=space.primaries,
            transfer=space.transfer,
            matrix=space.matrix,
            numthreads=1,
        )
    )


def _webp(pixels: Pixels, setting: int, effort: int, space: Space = SRGB) -> bytes:
    # With transparency, method 6 takes many times as long and saves almost nothing.
    method = min(_WEBP_METHODS[effort - 1], 5 if pixels.shape[2] == 4 else 6)
    return _saved(pixels, "WEBP", space, quality=setting, method=method)


def _webp_lossless(pixels: Pixels, setting: int, effort: int, space: Space = SRGB) -> bytes:
    # Here `quality` is how hard the encoder tries.
    method = _WEBP_METHODS[effort - 1]
    return _saved(pixels, "WEBP", space, lossless=True, quality=45 + 5 * effort, method=method)


def _jpegli(pixels: Pixels, setting: int, effort: int, space: Space = SRGB) -> bytes:
    height, width = pixels.shape[:2]
    data = bytes(pyjpegli.encode(pixels.tobytes(), width, height, setting))
    if space == SRGB:
        return data
    # The profile follows the start marker and any JFIF segment.
    at = 4 + int.from_bytes(data[4:6]) if data[2:4] == b"\xff\xe0" else 2
    body = b"ICC_PROFILE\0\1\1" + display_p3_profile()
    return data[:at] + b"\xff\xe2" + (len(body) + 2).to_bytes(2) + body + data[at:]


def _jpeg_full_chroma(pixels: Pixels, setting: int, effort: int, space: Space = SRGB) -> bytes:
    # pyjpegli always subsamples. This is libjpeg-turbo.
    options = {"subsampling": 0, "optimize": True, "progressive": True}
    return _saved(pixels, "JPEG", space, quality=setting, **options)


def _jxl(pixels: Array, setting: int, effort: int, space: Space = SRGB) -> bytes:
    return write_jxl(pixels, space, _jxl_distance(setting), _JXL_EFFORTS[effort - 1])


def _jxl_lossless(pixels: Array, setting: int, effort: int, space: Space = SRGB) -> bytes:
    return write_jxl(pixels, space, 0, _JXL_EFFORTS[effort - 1])


def _jxl_distance(setting: int) -> float:
    """As cjxl's --quality from 30 to 99. Below, it rises steadily to the maximum distance."""
    return 0.1 + (100 - setting) * 0.09 if setting >= 30 else 6.4 + (30 - setting) ** 2 / 50


FORMATS: dict[EncodeFormat, Format] = {
    "avif": Format(
        "AVIF", "avif", 32_768, {"4:4:4": _avif, "lossless": _avif_lossless}, has_hdr=True
    ),
    "webp": Format("WebP", "webp", 16_383, {"4:2:0": _webp, "lossless": _webp_lossless}),
    "jpeg": Format("JPEG", "jpg", 65_500, {"4:2:0": _jpegli, "4:4:4": _jpeg_full_chroma}, False),
    "jxl": Format(
        "JPEG XL", "jxl", 1 << 30, {"4:4:4": _jxl, "lossless": _jxl_lossless}, has_hdr=True
    ),
}


@cache
def encoder_version() -> str:
    """Changes whenever a search might end on other files, or read its files differently."""
    return "/".join([str(RULES_VERSION), version("pyjpegli"), *map(decoder_version, FORMATS)])
