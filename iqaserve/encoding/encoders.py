"""The output formats. Each encoder takes sRGB pixels, uses one thread, and writes no metadata."""

import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import version
from typing import TypeAlias

import imagecodecs
import pyjpegli  # type: ignore[import-not-found]
from PIL import Image

from iqaserve.encoding.options import EncodeFormat
from iqaserve.encoding.results import EncodeMode
from iqaserve.images.header import decoder_version
from iqaserve.kernels.arrays import Pixels

# Raise it whenever the same request could give other files: it is part of the cache key.
RULES_VERSION = 1

# RGB or RGBA pixels, a setting from 0 to 100, and an effort from 1 to 9.
Encoder: TypeAlias = Callable[[Pixels, int, int], bytes]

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


def _saved(pixels: Pixels, format: str, **options: object) -> bytes:
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, format, **options)
    return file.getvalue()


def _avif(pixels: Pixels, setting: int, effort: int) -> bytes:
    # Pillow would take every core, and the bytes would then depend on the machine.
    options = {"speed": _AVIF_SPEEDS[effort - 1], "max_threads": 1, "autotiling": False}
    return _saved(pixels, "AVIF", quality=setting, subsampling="4:4:4", **options)


def _avif_lossless(pixels: Pixels, setting: int, effort: int) -> bytes:
    # Unlike Pillow, this can store RGB as it is (matrix 0). The other two numbers mean sRGB.
    speed = _AVIF_SPEEDS[effort - 1]
    return bytes(
        imagecodecs.avif_encode(
            pixels, 100, speed=speed, primaries=1, transfer=13, matrix=0, numthreads=1
        )
    )


def _webp(pixels: Pixels, setting: int, effort: int) -> bytes:
    # With transparency, method 6 takes many times as long and saves almost nothing.
    method = min(_WEBP_METHODS[effort - 1], 5 if pixels.shape[2] == 4 else 6)
    return _saved(pixels, "WEBP", quality=setting, method=method)


def _webp_lossless(pixels: Pixels, setting: int, effort: int) -> bytes:
    # Here `quality` is how hard the encoder tries.
    method = _WEBP_METHODS[effort - 1]
    return _saved(pixels, "WEBP", lossless=True, quality=45 + 5 * effort, method=method)


def _jpegli(pixels: Pixels, setting: int, effort: int) -> bytes:
    height, width = pixels.shape[:2]
    return bytes(pyjpegli.encode(pixels.tobytes(), width, height, setting))


def _jpeg_full_chroma(pixels: Pixels, setting: int, effort: int) -> bytes:
    # pyjpegli always subsamples. This is libjpeg-turbo.
    return _saved(pixels, "JPEG", quality=setting, subsampling=0, optimize=True, progressive=True)


def _jxl(pixels: Pixels, setting: int, effort: int, lossless: bool = False) -> bytes:
    return bytes(
        imagecodecs.jpegxl_encode(
            pixels,
            distance=0 if lossless else _jxl_distance(setting),
            lossless=lossless,
            effort=_JXL_EFFORTS[effort - 1],
            photometric="rgb",
            planar=False,
            numthreads=1,
        )
    )


def _jxl_distance(setting: int) -> float:
    """As cjxl's --quality from 30 to 99. Below, it rises steadily to the maximum distance."""
    return 0.1 + (100 - setting) * 0.09 if setting >= 30 else 6.4 + (30 - setting) ** 2 / 50


FORMATS: dict[EncodeFormat, Format] = {
    "avif": Format("AVIF", "avif", 32_768, {"4:4:4": _avif, "lossless": _avif_lossless}),
    "webp": Format("WebP", "webp", 16_383, {"4:2:0": _webp, "lossless": _webp_lossless}),
    "jpeg": Format("JPEG", "jpg", 65_500, {"4:2:0": _jpegli, "4:4:4": _jpeg_full_chroma}, False),
    "jxl": Format(
        "JPEG XL", "jxl", 1 << 30, {"4:4:4": _jxl, "lossless": partial(_jxl, lossless=True)}
    ),
}


@cache
def encoder_version() -> str:
    """Changes whenever a search might end on other files, or read its files differently."""
    return "/".join([str(RULES_VERSION), version("pyjpegli"), *map(decoder_version, FORMATS)])
