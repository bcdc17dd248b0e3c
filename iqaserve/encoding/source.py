"""The picture that is encoded: the reference as a browser shows it, at the size asked for."""

from dataclasses import replace

import numpy as np
from PIL import Image

from iqaserve.encoding.options import EncodeOptions
from iqaserve.images.compose import flattened, resized, with_alpha
from iqaserve.images.decode import Decoded, decode
from iqaserve.images.options import Limits
from iqaserve.kernels.arrays import Pixels

# Lossy encoders subsample and transform blocks of about this size.
_BLOCK = 16
# Photographs have far fewer pixels that equal their neighbours, unless they are on a plain ground.
_FLAT_SHARE_OF_A_DRAWING = 0.5
_PALETTE_SIZE = 256


def prepare(data: bytes, options: EncodeOptions, limits: Limits) -> Decoded:
    """The picture, with warnings about all that its encodes will lack."""
    original = decode(data, "convert", limits)
    width, height = original.header.width, original.header.height
    image = resized(original, options.size_for(width, height))
    if options.background or (image.alpha is not None and image.alpha.min() == 255):
        image = replace(image, pixels=flattened(image, options.background or "ffffff"), alpha=None)

    warnings = [f"reference: {text}" for text in original.warnings]
    if original.gamut_clipped:
        warnings.append(
            "The reference has wide-gamut colours outside sRGB, and they were clipped. The encodes "
            "will look less saturated on a wide-gamut display, which the scores do not count."
        )
    if original.gain_map:
        warnings.append(
            "The reference has an HDR gain map, and the encodes contain only its SDR image. They "
            "will look dimmer on an HDR display, which the scores do not count."
        )
    if options.width and options.width > width:
        warnings.append(f"The reference is only {width} pixels wide, and was not enlarged.")
    return replace(_without_hidden_colors(image), warnings=warnings)


def _without_hidden_colors(image: Decoded) -> Decoded:
    """Fully transparent pixels take the mean visible colour of their block.

    What they hid could be private, would cost bytes, and would bleed into the visible edge.
    """
    if image.alpha is None:
        return image
    # Pillow weights the mean by alpha.
    means = np.asarray(Image.fromarray(with_alpha(image)).reduce(_BLOCK))[..., :3]
    height, width = image.alpha.shape
    fill = means.repeat(_BLOCK, axis=0)[:height].repeat(_BLOCK, axis=1)[:, :width]
    return replace(image, pixels=np.where(image.alpha[..., None] == 0, fill, image.pixels))


def is_drawing(pixels: Pixels) -> bool:
    """Whether this may be a screenshot, a chart or a logo, for which lossless can be smallest."""
    rows = pixels[:: max(1, len(pixels) // 256)]
    if np.all(rows == np.roll(rows, 1, axis=1), axis=2).mean() >= _FLAT_SHARE_OF_A_DRAWING:
        return True
    colors = Image.fromarray(rows).getcolors(_PALETTE_SIZE)
    # Any grey photograph fits a palette too.
    is_grey = bool(np.all(rows[..., :3] == rows[..., :1]))
    return colors is not None and (not is_grey or len(colors) <= 16)
