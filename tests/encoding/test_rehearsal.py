import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import iqaserve
from benchmarks.timing import photograph
from iqaserve.encoding.bench import Bench
from iqaserve.encoding.options import encode_options
from iqaserve.encoding.sample import mosaic_of, without_margins
from iqaserve.encoding.smallest import search_formats
from iqaserve.images.options import DEFAULT_LIMITS
from tests.pictures import saved

LARGE = photograph(1500, 1024)


def searched(source, target, formats, rehearsed=True):
    bench = Bench(source, encode_options([target], formats, 1, display="srgb"), DEFAULT_LIMITS)
    assert bench.sample
    bench.sample = bench.sample if rehearsed else None
    return search_formats(bench, lambda share: None)


def test_a_rehearsal_saves_probes_and_the_file_is_still_scored_whole():
    source, formats = saved(LARGE, "BMP"), ["avif", "webp", "jpeg"]
    quick, plain = (searched(source, "ssimulacra2:60", formats, each) for each in (True, False))
    assert sum(each.probes for each, _ in quick) < sum(each.probes for each, _ in plain)
    for (found, data), (other, _) in zip(quick, plain, strict=True):
        whole = iqaserve.score(source, data, "ssimulacra2", maps="none").metrics["ssimulacra2"]
        assert found.score == whole.score >= 60 and found.bytes < 1.1 * other.bytes
    assert searched(source, "ssimulacra2:60", ["webp"]) == quick[1:2]


def test_a_large_cut_out_is_rehearsed_with_its_transparency():
    alpha = np.zeros(LARGE.shape[:2], np.uint8)
    alpha[200:800, 300:1100] = 255
    source = saved(np.dstack([LARGE, alpha]), "TIFF")
    ((found, data),) = searched(source, "psnr:42", ["webp"])
    assert found.mode == "4:2:0" and found.probes <= 3
    assert found.score == iqaserve.score(source, data, "psnr").metrics["psnr"].score >= 42


@pytest.mark.parametrize("shape", [(600, 800), (100, 16_000), (16_000, 159)])
def test_a_small_or_narrow_picture_has_no_sample(shape):
    assert mosaic_of(np.random.default_rng(0).integers(0, 256, (*shape, 3), np.uint8)) is None


def test_a_plain_picture_has_no_sample():
    assert mosaic_of(np.full_like(LARGE, 200)) is None


@settings(max_examples=8)
@given(st.integers(160, 2000))
def test_a_sample_has_different_tiles_that_keep_their_place_in_the_grid_of_blocks(height):
    rows, columns = np.indices((height, 2_000_000 // height))
    numbers = (rows - 16) // 128 * (columns.shape[1] // 128 + 1) + (columns - 16) // 128
    pixels = np.dstack([rows % 16, columns % 16, numbers % 256]).astype(np.uint8)
    tiles = without_margins(mosaic_of(pixels))
    assert np.array_equal(tiles[..., :2], np.dstack(np.indices(tiles.shape[:2]) % 16))
    assert len(np.unique(tiles[..., 2])) == tiles[..., 2].size // 128**2 == 12
