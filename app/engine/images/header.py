"""What can be known about a file without decoding it."""

import io
from dataclasses import dataclass

import PIL
from PIL import Image

from app.engine.errors import InputError
from app.engine.images.options import Limits, Viewing


@dataclass(frozen=True)
class Header:
    format: str
    width: int
    height: int


def read_header(data: bytes, limits: Limits) -> Header:
    if not data:
        raise InputError("empty_file", "The file is empty.")
    if len(data) > limits.file_bytes:
        raise InputError("file_too_large", f"The file has over {limits.file_bytes} bytes.")
    try:
        image = Image.open(io.BytesIO(data), formats=["PNG", "JPEG", "WEBP", "AVIF", "BMP"])
    except Image.DecompressionBombError as error:
        raise InputError("too_many_pixels", "The image has too many pixels.") from error
    except (OSError, ValueError) as error:
        raise InputError("not_an_image", "The file is no image.") from error
    if image.width * image.height > limits.pixels:
        raise InputError("too_many_pixels", f"The image has over {limits.pixels} pixels.")
    return Header(str(image.format).lower(), image.width, image.height)


def check_sizes(reference: Header, candidate: Header, viewing: Viewing) -> None:
    sizes = [f"{header.width} x {header.height}" for header in (reference, candidate)]
    if viewing.resize == "none" and sizes[0] != sizes[1]:
        raise InputError(
            "size_mismatch",
            f"The reference is {sizes[0]} and the distorted image is {sizes[1]}. Set resize to "
            "'reference' or 'distorted' to scale that image to the other's size.",
        )


def decoder_version(format: str) -> str:
    return f"0/{PIL.__version__}"
