"""Chromium draws each output as it draws the source. It cannot show JPEG XL."""

from base64 import b64encode

import numpy as np
import pytest

from iqaserve import encode
from tests.encoding.sources import SOURCES
from tests.images.files import ALPHA, RGB
from tests.pictures import saved

pytestmark = pytest.mark.browser

CASES = {kind: (source, "avif,webp,jpeg") for kind, source in SOURCES.items()} | {
    # Debian's Chromium 156 stretches partial alpha in any AVIF, avifenc's too, as if its range were
    # limited. So AVIF's transparency is checked here on a cut-out.
    "transparent": (SOURCES["transparent"], "webp"),
    "cut-out": (saved(np.dstack([RGB, np.uint8(255) * (ALPHA > 127)]), "PNG"), "avif,webp"),
}
DRAW = """async ([data, color]) => {
    const image = new Image();
    image.src = `data:image/png;base64,${data}`;
    await image.decode();
    const [width, height] = [image.naturalWidth, image.naturalHeight];
    const canvas = new OffscreenCanvas(width, height).getContext("2d");
    canvas.fillStyle = color;
    canvas.fillRect(0, 0, width, height);
    canvas.drawImage(image, 0, 0);
    return [height, width, Array.from(canvas.getImageData(0, 0, width, height).data)];
}"""


@pytest.fixture(scope="module")
def drawn(browser):
    page = browser.new_page()

    def draw(data):
        height, width, values = page.evaluate(DRAW, [b64encode(data).decode(), "#3060c0"])
        return np.reshape(values, (height, width, 4))[..., :3]

    yield draw
    page.close()


@pytest.mark.parametrize("target", ["psnr_rgb:42", "psnr_rgb:100"])
@pytest.mark.parametrize("kind", CASES)
def test_an_output_looks_like_its_source(drawn, kind, target):
    data, formats = CASES[kind]
    source = drawn(data)
    for file in encode(data, target, formats=formats, effort=1).encodes:
        output = drawn(file.data)
        assert output.shape == source.shape
        # 42 dB is an error of 2 levels.
        assert np.sqrt(np.mean((output - source) ** 2)) < 2.5, file.format


def test_the_comparison_would_notice_a_lost_profile(drawn):
    assert np.sqrt(np.mean((drawn(SOURCES["wide-gamut"]) - drawn(saved(RGB, "PNG"))) ** 2)) > 2.5
