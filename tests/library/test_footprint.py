"""The estimate that jobs are admitted by is enough, and is not wasteful."""

import tracemalloc

import numpy as np
import pytest

from iqaserve.images.options import Limits
from iqaserve.kernels.memory import FILTERS
from iqaserve.metrics.catalogue import CATALOGUE, DEFAULT_METRICS, select
from iqaserve.metrics.picture import Screen
from iqaserve.scoring.comparison import Scorer
from iqaserve.scoring.files import Upload
from iqaserve.scoring.footprint import analyses_bytes, keeps_analyses, peak_bytes
from iqaserve.scoring.request import score_options, score_request
from tests.images.files import png
from tests.metrics.conformance import load
from tests.pictures import saved

PHOTO, SCREEN = load("coffee_600x400.png").pixels, load("screen_600x400.png").pixels
CUT_OUT = np.dstack([SCREEN, PHOTO[..., 0]])


def request_for(pixels, metrics, candidates=1, save=saved, **options):
    reference, candidate = (Upload("", save(each)) for each in (pixels, pixels // 4 * 4))
    options = score_options(metrics, maps="all", **options)
    request = score_request(reference, [candidate] * candidates, options, None, Limits())
    return request, reference.data, candidate.data


def measured_peak(request, reference, candidate, keep):
    metrics = select(request.options.metrics)
    maps = [spec.name for metric in metrics for spec in metric.maps]

    def score():
        original = Scorer(0, Limits()).reference(reference, request.options.viewing)
        original.compare(candidate, metrics, maps, keep)

    # The first time also compiles.
    score()
    FILTERS.clear()
    tracemalloc.start()
    try:
        score()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@pytest.mark.parametrize("name", CATALOGUE)
def test_each_metric_stays_within_its_estimate(name):
    request, *files = request_for(CUT_OUT[:300], [name])
    assert measured_peak(request, *files, keeps_analyses(request)) <= peak_bytes(request)


@pytest.mark.parametrize("pixels", [PHOTO, np.tile(PHOTO[:3], (1, 4, 1))], ids=["photo", "strip"])
def test_the_default_job_needs_a_fair_share_of_its_estimate(pixels):
    request, *files = request_for(pixels, DEFAULT_METRICS)
    assert 0.2 < measured_peak(request, *files, keep=True) / peak_bytes(request) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("keep", [True, False])
@pytest.mark.parametrize("metrics", [["psnr"], ["cvvdp"], ["quality"]], ids=str)
@pytest.mark.parametrize(("display", "transfer", "density"), [("p3", 13, 1), (None, 16, 2)])
def test_so_does_each_screen(display, transfer, density, metrics, keep):
    def save(pixels):
        return png(pixels * np.uint16(256), cICP=bytes([9, transfer, 0, 1]))

    request, *files = request_for(CUT_OUT[:300], metrics, 1, save, display=display, density=density)
    kept = (
        0 if keep else analyses_bytes(metrics, 600, 300, False, Screen(density, display or "hdr"))
    )
    assert measured_peak(request, *files, keep) <= peak_bytes(request) - kept


@pytest.mark.parametrize(
    "candidate",
    [CUT_OUT[::12, ::12], CUT_OUT[::-1, :500], CUT_OUT[100:140, 200:240], CUT_OUT[1:, 3:]],
    ids=["tiny", "no match", "small crop", "large crop"],
)
def test_the_search_for_a_crop_is_in_the_estimate(candidate):
    files = Upload("", saved(CUT_OUT)), Upload("", saved(candidate))
    plain, auto = (
        score_request(files[0], files[1:], score_options(["psnr"], resize=resize), None, Limits())
        for resize in ("reference", "auto")
    )
    assert measured_peak(auto, files[0].data, files[1].data, True) <= peak_bytes(auto)
    assert peak_bytes(auto) > peak_bytes(plain)


def test_a_large_job_frees_each_analysis_which_saves_most_of_its_memory():
    request, *files = request_for(CUT_OUT[:300], ["all"])
    freed = measured_peak(request, *files, keep=False)
    assert freed < measured_peak(request, *files, keep=True) / 2

    for file in (request.reference, request.candidates[0].file):
        file.width, file.height = 8000, 8000
    assert not keeps_analyses(request)
    assert peak_bytes(request) < 10 << 30
