"""resize=auto on the real output of Pillow, libvips and ImageMagick."""

from functools import cache

import pytest

import iqaserve
from benchmarks.timing import photograph
from tests.assets import mixed_assets
from tests.pictures import saved
from tests.thumbnails import PROGRAMS

pytestmark = pytest.mark.deploy

RECIPES = {f"{by} {name}": make for by, ways in PROGRAMS.items() for name, make in ways.items()}


@cache
def originals():
    """The JPEG is large enough to be shrunk on load, and its sides divide by nothing."""
    assets = mixed_assets()
    files = [saved(assets[name]) for name in ("product_on_white", "text")]
    return [saved(photograph(1203, 901), "JPEG", quality=92), *files]


@pytest.mark.parametrize("make", RECIPES.values(), ids=RECIPES)
def test_a_lossless_thumbnail_is_excellent(make):
    for data in originals():
        thumbnail = make(data, 190, 170)
        result = iqaserve.score(data, thumbnail, "quality", resize="auto", threshold="quality:85")
        assert result.passed, result
