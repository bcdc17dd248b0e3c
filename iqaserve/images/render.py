"""Maps and pictures as PNG. A job only packs its maps; they are drawn when someone asks."""

import math
import struct
from typing import Literal

import numpy as np
from PIL import Image

from iqaserve.images.compose import fitted, flattened, with_alpha
from iqaserve.images.decode import decode
from iqaserve.images.maps import Grid, MapSpec
from iqaserve.images.options import Limits, Viewing
from iqaserve.images.png_writer import write_png
from iqaserve.images.resampling import Cut
from iqaserve.kernels.arrays import Array, Pixels

PACKED_VERSION = 1
# Version; the image's width and height; the grid's columns, rows, step and origin; the raw range.
_PACKED_HEADER = struct.Struct("<H6xIIIIdddd")
_TOP = 65535
_STRIP_PIXELS = 1 << 16

# Matplotlib's "inferno" (CC0) at even steps. Importing Matplotlib takes longer than a job.
_INFERNO = """
#000004 #040312 #0b0724 #150b37 #210c4a #2e0a5a #3c0965 #4a0c6b #57106d #63146e #70196e
#7d1e6d #89226a #962766 #a32b61 #af315c #bb3755 #c63e4d #d14644 #db4f3b #e35932 #eb6528
#f1711e #f67f14 #f98d0a #fb9c06 #fcab0f #fbba1f #f9ca32 #f5d949 #f2e865 #f3f586 #fcffa4
"""
_GREY = "#000000 #ffffff"


def pack_map(grid: Grid, spec: MapSpec, width: int, height: int) -> bytes:
    """A map of a `width` x `height` image, as 16-bit samples at the grid's own resolution."""
    low, high = spec.raw_range
    scale = _TOP / (high - low)
    levels = np.multiply(grid.values, scale, dtype=np.float32, order="C")
    levels += 0.5 - low * scale
    np.clip(levels, 0, _TOP, out=levels)
    rows, columns = levels.shape
    header = _PACKED_HEADER.pack(
        PACKED_VERSION, width, height, columns, rows, grid.step, grid.origin, low, high
    )
    return header + levels.astype("<u2").data


def map_png(packed: bytes, spec: MapSpec, style: Literal["color", "raw"]) -> bytes:
    """A packed map at its image's size: on its colour scale, or as 16-bit grey."""
    levels, values = _unpacked(packed)
    if style == "raw":
        # The catalogue's range may have changed since the map was packed.
        table = np.rint(_share(values, spec.raw_range) * _TOP).astype(np.uint16)
    else:
        table = _colors(_share(values, spec.color_range) ** spec.color_exponent, spec)
    pixels = _looked_up(table, levels)
    del levels
    return pixels_png(pixels)


def map_values(packed: bytes) -> Array:
    """A packed map at its image's size, as float32 values."""
    levels, values = _unpacked(packed)
    return _looked_up(values.astype(np.float32), levels)


def _unpacked(packed: bytes) -> tuple[Array, Array]:
    """A map's 16-bit level at every pixel, and the value that each level stands for."""
    version, width, height, columns, rows, step, origin, low, high = _PACKED_HEADER.unpack_from(
        packed
    )
    if version != PACKED_VERSION:
        raise ValueError(f"A map of format {version} needs a newer release.")
    samples = np.frombuffer(packed, "<u2", offset=_PACKED_HEADER.size).reshape(rows, columns)
    if (columns, rows, step, origin) != (width, height, 1, 0):
        samples = _over_image(Grid(samples, step, origin), width, height)
    return samples, np.linspace(low, high, _TOP + 1)


def _looked_up(table: Array, levels: Array) -> Array:
    """In strips, because NumPy first widens every index to 8 bytes."""
    found = np.empty(levels.shape + table.shape[1:], table.dtype)
    rows = max(1, _STRIP_PIXELS // levels.shape[1])
    for top in range(0, len(levels), rows):
        table.take(levels[top : top + rows], axis=0, out=found[top : top + rows], mode="clip")
    return found


def color_scale(spec: MapSpec) -> list[str]:
    """The map's colours as evenly spaced "#rrggbb" stops, from dark to bright."""
    return (_GREY if spec.kind == "picture" else _INFERNO).split()


def preview_png(
    data: bytes,
    viewing: Viewing,
    limits: Limits,
    size: tuple[int, int] | None = None,
    cut: Cut | None = None,
) -> bytes:
    """A file as it is scored: upright, in sRGB, and at (width, height) if that is given.

    Transparency is kept unless the viewing names a background.
    """
    image = decode(data, viewing.color, limits, None)
    if size is not None:
        image = fitted(image, size, viewing.resize, cut)
    background = viewing.background
    return pixels_png(flattened(image, background) if background else with_alpha(image))


def pixels_png(pixels: Array) -> bytes:
    """Grey, RGB or RGBA samples of 8 or 16 bits, compressed for speed."""
    return write_png(pixels, compress=True)


def _over_image(grid: Grid, width: int, height: int) -> Array:
    """The grid interpolated at every pixel. Its outer samples extend to the image's edges."""
    # Pillow measures from the first sample's outer edge, not from its centre.
    start = (-0.5 - grid.origin) / grid.step + 0.5
    right, bottom = start + width / grid.step, start + height / grid.step
    rows, columns = grid.values.shape
    margin = math.ceil(max(0, -start, right - columns, bottom - rows)) + 1
    padded = Image.fromarray(np.pad(grid.values, margin, mode="edge"))
    box = (start + margin, start + margin, right + margin, bottom + margin)
    return np.asarray(padded.resize((width, height), Image.Resampling.BILINEAR, box))


def _share(values: Array, scale: tuple[float, float]) -> Array:
    return np.asarray(np.clip((values - scale[0]) / (scale[1] - scale[0]), 0, 1))


def _colors(places: Array, spec: MapSpec) -> Pixels:
    stops = np.array([list(bytes.fromhex(stop[1:])) for stop in color_scale(spec)])
    knots = np.linspace(0, 1, len(stops))
    channels = [np.interp(places, knots, channel) for channel in stops.T]
    return np.rint(np.stack(channels, axis=1)).astype(np.uint8)
