"""Sources that an encoder could get wrong."""

import numpy as np
from PIL import Image, ImageDraw

from tests.images.files import GREY, RGB, RGBA, deep, exif, png
from tests.images.profiles import P3, rgb_profile
from tests.pictures import saved

DISPLAY_P3 = rgb_profile(P3)
PHOTO = saved(RGB, "PNG")
SOURCES = {
    "rotated": saved(RGB, "JPEG", quality=98, subsampling=0, exif=exif(6)),
    "wide-gamut": saved(RGB, "PNG", icc_profile=DISPLAY_P3),
    "transparent": saved(RGBA, "PNG"),
    "cmyk": saved(RGB, "JPEG", "CMYK", quality=98),
    "grey": saved(GREY, "PNG"),
    "16-bit": png(deep(RGB, 65535)),
}


def screenshot():
    image = Image.new("RGB", (200, 120), "white")
    draw = ImageDraw.Draw(image)
    draw.fontmode = "1"
    for row, color in enumerate(["red", "blue", "black", "green"] * 2):
        draw.text((4, 4 + 14 * row), f"{row}: the quick brown fox jumps over it", color)
    return np.array(image)
