"""Every metric and component against the reference programs' values, on every pair."""

from functools import lru_cache

import pytest

from iqaserve.metrics.catalogue import CATALOGUE
from tests.metrics.conformance import COLUMNS, ROWS, SMALL_ROWS, checks, load

# `quality` is this project's own model, so no other program has values for it.
# Those of `cvvdp` depend on a screen, and have their own tests.
PUBLISHED = [name for name in CATALOGUE if name not in ("quality", "cvvdp")]
# As in a job, a pair's metrics share its pictures, and a reference serves several candidates.
picture = lru_cache(maxsize=2)(load)


@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["distorted"].removesuffix(".png"))
def test_agrees_with_the_reference_values(row, name):
    metric = CATALOGUE[name]
    measurement = metric.measure(picture(row["reference"]), picture(row["distorted"]))
    assert set(measurement.components) == set(metric.components)
    for check in checks(metric, measurement, row):
        assert check.difference <= check.tolerance, check


@pytest.mark.parametrize("name", [name for name in SMALL_ROWS[0] if name in CATALOGUE])
@pytest.mark.parametrize("row", SMALL_ROWS, ids=lambda row: row["reference"].removesuffix(".png"))
def test_agrees_on_images_with_fewer_scales(row, name):
    metric = CATALOGUE[name]
    pair = (picture(f"small/{row[role]}") for role in ("reference", "distorted"))
    for check in checks(metric, metric.measure(*pair), row):
        assert check.difference <= check.tolerance, check


def test_every_published_metric_has_reference_values():
    assert set(PUBLISHED) <= set(COLUMNS)
