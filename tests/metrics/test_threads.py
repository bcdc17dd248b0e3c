"""Threads, strips and the instruction set change the speed of a metric, but not its result."""

import json
import os
import platform
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from iqaserve.kernels import parallel
from iqaserve.metrics import butteraugli, ssimulacra2
from iqaserve.metrics.adm import ADM, wavelet
from iqaserve.metrics.catalogue import select
from iqaserve.metrics.picture import Picture
from tests.metrics.conformance import ROWS, Check
from tests.pictures import blurred, measure, noisy, page, photograph, posterised

METRICS = select(["mad", "mad2009", "ssimulacra2", "butteraugli", "adm", "gscd", "quality"])
each_metric = pytest.mark.parametrize("metric", METRICS, ids=lambda metric: metric.name)


def assert_same(found, expected):
    assert (found.score, found.components) == (expected.score, expected.components)
    for name, make in expected.maps.items():
        np.testing.assert_array_equal(found.maps[name]().values, make().values, name)


@each_metric
@pytest.mark.parametrize("draw", [photograph, page])
def test_a_result_does_not_depend_on_the_threads(metric, draw, monkeypatch):
    pixels = draw(611, 147)
    alone = measure(metric, pixels, posterised(pixels))
    monkeypatch.setattr(parallel, "LEAST_PIXELS_PER_THREAD", 2000)
    with parallel.using(3):
        assert_same(measure(metric, pixels, posterised(pixels)), alone)


@each_metric
def test_threads_can_score_different_candidates_against_one_reference(metric):
    pixels = photograph(190, 210)
    candidates = [noisy(pixels, 3), noisy(pixels, 30), blurred(pixels), posterised(pixels)]
    reference = Picture(pixels)
    with ThreadPoolExecutor(len(candidates)) as pool:
        together = list(pool.map(lambda each: metric.measure(reference, Picture(each)), candidates))
    for found, candidate in zip(together, candidates, strict=True):
        assert_same(found, measure(metric, pixels, candidate))


@pytest.mark.parametrize(
    ("module", "metric", "size"),
    [
        (ssimulacra2, ssimulacra2.SSIMULACRA2, "BAND_PIXELS"),
        (ssimulacra2, ssimulacra2.SSIMULACRA2, "MOST_PIXELS_KEPT"),
        (butteraugli, butteraugli.BUTTERAUGLI, "STRIP_ROWS"),
        (wavelet, ADM, "_STRIP_POSITIONS"),
    ],
    ids=["ssimulacra2", "ssimulacra2 not kept", "butteraugli", "adm"],
)
def test_a_result_does_not_depend_on_how_the_rows_are_divided(module, metric, size, monkeypatch):
    pixels = photograph(201, 99)
    whole = measure(metric, pixels, posterised(pixels))
    monkeypatch.setattr(ssimulacra2, "BAND_PIXELS", 3000)
    monkeypatch.setattr(module, size, 23)
    assert_same(measure(metric, pixels, posterised(pixels)), whole)


SCORE = """
import sys
from iqaserve.kernels.target import has_fma
from iqaserve.metrics.ssimulacra2 import SSIMULACRA2
from tests.metrics.conformance import load
print([int(has_fma()), SSIMULACRA2.measure(*map(load, sys.argv[1:])).score])
"""


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="Only x86 processors can lack FMA.")
def test_ssimulacra2_keeps_its_digits_without_fused_multiply_add():
    # Flat areas are where the rounding matters most.
    row = next(row for row in ROWS if row["reference"].startswith("screen"))
    generic = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    command = [sys.executable, "-c", SCORE, row["reference"], row["distorted"]]
    fused, score = json.loads(subprocess.check_output(command, env=generic))
    check = Check("ssimulacra2", score, float(row["ssimulacra2"]))
    assert not fused
    assert check.difference <= check.tolerance
