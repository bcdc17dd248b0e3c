"""What goes wrong in image pipelines. Each function returns a damaged copy of RGB pixels."""

import numpy as np
from PIL import Image, ImageDraw

from tests.pictures import bytes_of


def patched(pixels, place, values):
    damaged = pixels.copy()
    damaged[place] = values
    return damaged


def block(pixels, side=32, at=(0.4, 0.55)):
    top, left = (
        int(share * (length - side)) for share, length in zip(at, pixels.shape, strict=False)
    )
    return np.s_[top : top + side, left : left + side]


def grey(pixels):
    return np.array(Image.fromarray(pixels).convert("L").convert("RGB"))


def noise_patch(pixels, deviation=30):
    place = block(pixels)
    noise = np.random.default_rng(0).normal(0, deviation, pixels[place].shape)
    return patched(pixels, place, bytes_of(pixels[place] + noise))


def misplaced_block(pixels):
    """Of three blocks from elsewhere, the one that is most unlike the right one."""
    place = block(pixels)
    others = [pixels[block(pixels, at=at)] for at in ((0, 0), (0.9, 0.2), (0.6, 0.8))]
    return patched(
        pixels, place, max(others, key=lambda b: np.abs(b - pixels[place].astype(int)).sum())
    )


def stamped(pixels):
    picture = Image.fromarray(pixels)
    ImageDraw.Draw(picture).text(
        (40, 40), "SAMPLE", "white", font_size=24, stroke_width=1, stroke_fill="black"
    )
    return np.array(picture)


OF_COLOR = {
    "grey": grey,
    "red and blue swapped": lambda pixels: pixels[..., ::-1].copy(),
    "channels rotated": lambda pixels: np.roll(pixels, 1, axis=2),
    "lower half grey": lambda p: patched(p, np.s_[len(p) // 2 :], grey(p)[len(p) // 2 :]),
}
OF_THE_WHOLE = {
    "negative": lambda pixels: 255 - pixels,
    "black": np.zeros_like,
    "blue lost": lambda pixels: patched(pixels, np.s_[..., 2], 0),
    "green cast": lambda pixels: bytes_of(pixels + np.array([-15, 25, -15])),
    "linear light": lambda pixels: bytes_of(255 * (pixels / 255) ** 2.2),
    "upside down": lambda pixels: pixels[::-1].copy(),
}
LOCAL = {
    "green right edge": lambda pixels: patched(pixels, np.s_[:, -8:], (0, 135, 0)),
    "green bottom edge": lambda pixels: patched(pixels, np.s_[-8:], (0, 255, 0)),
    "thin magenta line": lambda pixels: patched(pixels, np.s_[:2], (255, 0, 255)),
    "negative block": lambda p: patched(p, block(p), p[block(p)] ^ 128),
    "block in a corner": lambda p: patched(p, np.s_[-32:, -32:], p[-32:, -32:] ^ 128),
    "misplaced block": misplaced_block,
    "patch of noise": noise_patch,
    "watermark": stamped,
}
