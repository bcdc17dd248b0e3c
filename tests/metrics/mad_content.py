"""Grey images and kinds of damage that are hard on single precision."""

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from tests.pictures import jpeg, sample


def photograph(height, width):
    return sample("camera_512x512", (width, height), "L")


def clipped_sky(height, width):
    return np.minimum(photograph(height, width) * 1.4, 255).astype(np.uint8)


def letterbox(height, width):
    return np.pad(photograph(height - 2 * (height // 4), width), ((height // 4,) * 2, (0, 0)))


def product(height, width):
    page = np.full((height, width), 255, np.uint8)
    page[8 : 8 + height // 3, 8 : 8 + width // 3] = photograph(height // 3, width // 3)
    return page


def gradient(height, width):
    return np.add.outer(np.linspace(0, 40, height), np.linspace(60, 200, width)).astype(np.uint8)


def text(height, width):
    page = Image.new("L", (width, height), 250)
    for top in range(4, height // 2, 14):
        ImageDraw.Draw(page).text((5, top), "Sphinx of black quartz", fill=20)
    return np.array(page)


def barcode(height, width):
    return np.tile(noise(1, width), (height, 1))


def noise(height, width):
    return np.random.default_rng(0).integers(0, 256, (height, width), np.uint8)


def one_pixel(grey):
    changed = grey.copy()
    changed[grey.shape[0] // 2, grey.shape[1] // 2] ^= 1
    return changed


def patch(grey):
    changed = grey.copy()
    changed[18:30, 18:30] = 128
    return changed


CONTENT = (photograph, clipped_sky, letterbox, product, gradient, text, barcode, noise)
DAMAGE = {
    "jpeg_2": lambda grey: jpeg(grey, 2),
    "jpeg_98": lambda grey: jpeg(grey, 98),
    "blur": lambda grey: np.array(Image.fromarray(grey).filter(ImageFilter.GaussianBlur(12))),
    "flat": lambda grey: np.full_like(grey, 128),
    "one_pixel": one_pixel,
    "patch": patch,
}
