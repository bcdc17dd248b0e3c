import hashlib
import io
import multiprocessing
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image

import iqaserve
from iqaserve.metrics.catalogue import DEFAULT_METRICS
from iqaserve.scoring.results import CandidateResult
from tests.images.files import RGB
from tests.pictures import saved

JPEGS = [saved(RGB, "JPEG", quality=quality) for quality in (95, 5, 85, 30)]


def test_a_result_has_the_fields_of_one_over_http_and_prints_as_a_table():
    result = iqaserve.score(RGB, JPEGS[1], threshold={"SSIM": 0.99}, calibration="live")
    assert all(hasattr(result, field) for field in CandidateResult.model_fields)
    assert list(result.metrics) == list(DEFAULT_METRICS)
    assert result.passed is False and result.metrics["mad"].dmos > 30
    assert f"{result.metrics['psnr'].score:.2f}" in str(result) and "FAILED" in repr(result)
    assert "data:image/png;base64," in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)) == result


def test_maps_are_floats_of_the_images_size_that_show_where(tmp_path):
    damaged = RGB.copy()
    damaged[:16, :16] = 255 - damaged[:16, :16]
    result = iqaserve.score(RGB, damaged, "gscd")
    similarity = result.maps["gscd"]
    assert (similarity.shape, similarity.dtype) == (RGB.shape[:2], np.float32)
    assert similarity[:16, :16].mean() < 0.9 and similarity[24:, 24:].min() > 0.999
    (path,) = result.save_maps(tmp_path / "new").values()
    with Image.open(path) as picture:
        assert (picture.mode, picture.size) == ("RGB", RGB.shape[1::-1])
    with pytest.raises(KeyError, match="maps are gscd"):
        result.maps["eta"]


def test_a_list_keeps_its_order_and_its_errors_and_names_the_smallest_pass():
    results = iqaserve.score(RGB, [*JPEGS, b"text"], "psnr", threshold="psnr:30")
    assert [result.passed for result in results] == [True, False, True, False, False]
    assert results[4].error.code == "not_an_image"
    assert results.smallest_passing is results[2]


def test_names_are_read_leniently_and_answered_canonically():
    result = iqaserve.score(
        RGB, RGB, "PSNR, ssim-NoDownsample", threshold="Psnr-RGB:9", maps="None"
    )
    assert list(result.metrics) == ["psnr", "ssim_nodownsample", "psnr_rgb"]


@pytest.mark.parametrize(
    ("threshold", "warned"),
    [("ssim:95", True), ("mad:-1", True), ("psnr:120", True), ("ssim:1", False), ("mad:0", False)],
)
def test_a_threshold_that_no_image_can_meet_gets_a_warning(threshold, warned):
    result = iqaserve.score(RGB, RGB, "psnr", threshold=threshold)
    assert (result.passed, any(threshold in text for text in result.warnings)) == (
        not warned,
        warned,
    )


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"metrics": "vmaf"}, "unknown_metric"),
        ({"thresholds": "mad:1"}, "unknown_option"),
        ({"threshold": 70}, "invalid_threshold"),
        ({"maps": True}, "invalid_option"),
        ({"resize": "both"}, "invalid_option"),
        ({"calibration": "nobody"}, "unknown_calibration"),
        ({"max_pixels": 100}, "too_many_pixels"),
    ],
)
def test_a_bad_option_has_its_code(options, code):
    with pytest.raises(iqaserve.InputError) as raised:
        iqaserve.score(RGB, RGB, **options)
    assert raised.value.code == code


def test_a_reference_keeps_its_own_copy_and_follows_the_options():
    pixels = RGB.copy()
    reference = iqaserve.Reference(pixels)
    pixels[:] = 0
    for options in ({}, {"color": "ignore", "metrics": "all"}, {}):
        assert reference.score(JPEGS[1], **options) == iqaserve.score(RGB, JPEGS[1], **options)


def test_threads_get_the_same_results_with_or_without_a_shared_reference():
    expected, shared = [iqaserve.score(RGB, data) for data in JPEGS] * 4, iqaserve.Reference(RGB)
    opened = Image.open(io.BytesIO(saved(RGB, "PNG")))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(shared.score, JPEGS * 4)) == expected
        found = pool.map(lambda data: iqaserve.score(opened, data).metrics, JPEGS * 4)
        assert list(found) == [result.metrics for result in expected]


def test_a_child_that_is_forked_while_a_file_is_being_hashed_can_score(monkeypatch):
    inside, forked, sha256 = threading.Event(), threading.Event(), hashlib.sha256

    def slow_in_other_threads(*data):
        if threading.current_thread() is busy:
            inside.set()
            forked.wait()
        return sha256(*data)

    reference = iqaserve.Reference(RGB)
    expected = reference.score(JPEGS[1])
    busy = threading.Thread(target=reference.score, args=(JPEGS[0],))
    monkeypatch.setattr(hashlib, "sha256", slow_in_other_threads)
    busy.start()
    try:
        assert inside.wait(60)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert pool.apply_async(reference.score, (JPEGS[1],)).get(30) == expected
    finally:
        forked.set()
        busy.join()


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_process_pools_work_while_another_thread_is_scoring(method):
    reference, stop = iqaserve.Reference(RGB), threading.Event()
    expected = [reference.score(data) for data in JPEGS]

    def keep_scoring():
        while not stop.is_set():
            reference.score(JPEGS[0])

    busy = threading.Thread(target=keep_scoring)
    busy.start()
    try:
        with multiprocessing.get_context(method).Pool(2) as pool:
            assert pool.map_async(reference.score, JPEGS).get(240) == expected
            with pytest.raises(iqaserve.InputError):
                pool.apply(iqaserve.score, (RGB, b""))
    finally:
        stop.set()
        busy.join()


QUIET = """
import logging, os, sys
import iqaserve
assert not {"numpy", "numba", "PIL", "pydantic", "httpx"} & set(sys.modules)
import numpy as np
from PIL import Image, ImageFile

def settings():
    named = logging.root.manager.loggerDict.values()
    levels = {log.name: log.level for log in named if getattr(log, "level", 0)}
    return (np.geterr(), np.get_printoptions(), Image.MAX_IMAGE_PIXELS, dict(os.environ), levels,
            ImageFile.LOAD_TRUNCATED_IMAGES, logging.root.level, list(logging.root.handlers))

before = settings()
iqaserve.score(np.eye(64), np.eye(64) * 0.9)
assert settings() == before
assert not {"app", "workers", "redis", "fastapi", "httpx"} & set(sys.modules)
"""


def test_the_library_loads_lazily_prints_nothing_and_changes_no_setting():
    done = subprocess.run([sys.executable, "-c", QUIET], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_every_public_name_is_documented():
    assert all(len(getattr(iqaserve, name).__doc__) > 40 for name in iqaserve.__all__)
