"""Willem van Schaik's PngSuite, and one landscape in all eight EXIF orientations."""

import numpy as np
import pytest
from PIL import Image

from iqaserve.images.decode import decode
from tests.images.files import distance

pytestmark = pytest.mark.corpus


def test_every_pngsuite_file_decodes_as_pillow_reads_it(corpus):
    paths = sorted((corpus / "formats/pngsuite").glob("*.png"))
    assert len(paths) > 150
    for path in paths:
        image, other = decode(path.read_bytes(), "ignore"), Image.open(path)
        if other.mode == "I;16":
            assert np.array_equal(image.pixels[..., 0], np.rint(np.array(other) / 257)), path.name
        else:
            # Pillow cuts 16-bit colour to 8 bits where we round it.
            slack = path.stem.endswith("16")
            expected = np.array(other.convert("RGBA"))[..., :3]
            assert distance(image.pixels, expected).max() <= slack, path.name
        assert (image.alpha is not None) == other.has_transparency_data, path.name
        assert decode(path.read_bytes()).header == image.header


def test_interlaced_and_plain_twins_are_identical(corpus):
    folder = corpus / "formats/pngsuite"
    twins = [(p, folder / f"{p.name[:3]}n{p.name[4:]}") for p in folder.glob("[bs][a0-9]?i*.png")]
    assert len(twins) == 33
    for twin in twins:
        interlaced, plain = (decode(path.read_bytes()) for path in twin)
        assert np.array_equal(interlaced.pixels, plain.pixels), twin
        assert np.array_equal(interlaced.alpha, plain.alpha), twin


@pytest.mark.parametrize("orientation", range(2, 9))
def test_every_orientation_comes_out_upright(corpus, orientation):
    upright, turned = (
        decode((corpus / f"formats/exif/Landscape_{n}.jpg").read_bytes()).pixels
        for n in (1, orientation)
    )
    # Each has its own number written on it, and was compressed on its own.
    assert distance(upright, turned).mean() < 5
