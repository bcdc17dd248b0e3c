"""The least time that one encode will take, estimated before anything is decoded."""

from iqaserve.encoding.options import EncodeFormat, EncodeOptions
from iqaserve.scoring.files import FileInfo

# Seconds for a megapixel at the efforts from 1 to 9: half of what a smooth photograph takes on one
# Zen 3 core, so that what is hopeless by these figures is hopeless on a fast machine too.
_SECONDS: dict[EncodeFormat, tuple[float, ...]] = {
    "avif": (0.05, 0.05, 0.12, 0.25, 0.4, 0.4, 2.2, 3.5, 6),
    "webp": (0.015, 0.015, 0.04, 0.05, 0.05, 0.05, 0.05, 0.05, 0.05),
    "jxl": (0.02, 0.02, 0.1, 0.2, 0.2, 0.2, 0.2, 0.8, 1.2),
}
# A file with fewer bytes for each pixel has flat areas, which AVIF passes over quickly.
_BUSY_BYTES = 0.03


def least_seconds(reference: FileInfo, options: EncodeOptions, format: EncodeFormat) -> float:
    """0 for a format that is quick at any size."""
    width, height = options.size_for(reference.width or 0, reference.height or 0)
    pixels = min(width * height, reference.bytes / _BUSY_BYTES)
    return pixels / 1e6 * _SECONDS[format][options.effort - 1] if format in _SECONDS else 0
