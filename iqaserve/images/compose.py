"""Scaling or cropping a decoded image, and laying it over a background."""

from dataclasses import replace

import numpy as np
from PIL import Image

from iqaserve.images.decode import Decoded
from iqaserve.images.options import Resize
from iqaserve.kernels.arrays import Pixels


def with_alpha(image: Decoded) -> Pixels:
    """RGBA if the image has transparency, else RGB."""
    return image.pixels if image.alpha is None else np.dstack([image.pixels, image.alpha])


def fitted(image: Decoded, size: tuple[int, int], resize: Resize) -> Decoded:
    """The image at (width, height): its top-left part for "crop", and otherwise scaled."""
    if resize != "crop":
        return resized(image, size)
    part = np.s_[: size[1], : size[0]]
    alpha = None if image.alpha is None else np.ascontiguousarray(image.alpha[part])
    return replace(image, pixels=np.ascontiguousarray(image.pixels[part]), alpha=alpha)


def resized(image: Decoded, size: tuple[int, int]) -> Decoded:
    """The image at (width, height), scaled with a three-lobed Lanczos filter."""
    if image.pixels.shape[1::-1] == size:
        return image
    # Pillow premultiplies RGBA for this, so hidden colour cannot bleed into what is seen.
    picture = Image.fromarray(with_alpha(image))
    # It scales the width first, which from a tall image to a wide one would dwarf them both.
    if size[0] * picture.height > 2 * max(size[0] * size[1], picture.width * picture.height):
        picture = picture.resize((picture.width, size[1]), Image.Resampling.LANCZOS)
    values = np.array(picture.resize(size, Image.Resampling.LANCZOS))
    if image.alpha is None:
        return replace(image, pixels=values)
    return replace(image, pixels=values[..., :3].copy(), alpha=values[..., 3].copy())


def flattened(image: Decoded, background: str) -> Pixels:
    """The image over the colour rrggbb, blended in sRGB values as browsers do."""
    if image.alpha is None:
        return image.pixels
    height, width = image.alpha.shape
    page = Image.new("RGB", (width, height), f"#{background}")
    page.paste(Image.fromarray(image.pixels), mask=Image.fromarray(image.alpha))
    return np.array(page)
