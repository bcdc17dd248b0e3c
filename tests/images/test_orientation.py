import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageOps

from iqaserve.images.decode import decode
from iqaserve.images.header import read_header
from iqaserve.images.options import Limits
from tests.images import files
from tests.images.files import RGB, RGBA, distance, exif
from tests.pictures import saved

BEST = {"quality": 100, "subsampling": "4:4:4"}
WRITERS = {
    "jpeg": lambda n: saved(RGB, "JPEG", exif=exif(n), **BEST),
    "png": lambda n: saved(RGB, "PNG", exif=exif(n)),
    "webp": lambda n: saved(RGB, "WEBP", exif=exif(n), lossless=True),
    "avif": lambda n: saved(RGB, "AVIF", exif=exif(n), speed=10, **BEST),
    "tiff": lambda n: saved(RGB, "TIFF", tiffinfo={274: n}),
    "tiff ycc": lambda n: saved(RGB, "TIFF", "YCbCr", tiffinfo={274: n}),
    "jxl": lambda n: imagecodecs.jpegxl_encode_jpeg(WRITERS["jpeg"](n)),
    "heic": lambda n: files.heic(RGB, exif=exif(n)),
}


def upright(values, orientation):
    image = Image.fromarray(values)
    image.info["exif"] = exif(orientation)
    return np.array(ImageOps.exif_transpose(image))


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("orientation", range(1, 9))
def test_each_orientation_is_applied_once(writer, orientation):
    data, expected = WRITERS[writer](orientation), upright(RGB, orientation)
    header = read_header(data, Limits())
    assert (header.height, header.width) == expected.shape[:2]
    assert distance(decode(data).pixels, expected).mean() < 1.5


def test_alpha_turns_with_the_colours():
    assert np.array_equal(decode(saved(RGBA, "PNG", exif=exif(6))).alpha, upright(RGBA, 6)[..., 3])


def test_exif_in_avif_does_not_turn_the_image():
    tags = Image.Exif()
    tags[296] = 6
    data = saved(RGB, "AVIF", exif=tags, speed=10)
    with_orientation = data.replace(b"\x01\x28\0\3", b"\x01\x12\0\3")
    assert with_orientation != data
    assert np.array_equal(decode(with_orientation).pixels, decode(data).pixels)


@pytest.mark.parametrize("tags", [exif(0), exif(9), exif(6)[:17], b"Exif\0\0nonsense"])
def test_damaged_exif_means_upright(tags):
    assert decode(saved(RGB, "JPEG", exif=tags)).pixels.shape == RGB.shape
