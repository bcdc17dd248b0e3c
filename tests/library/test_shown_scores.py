"""A score as it is printed never contradicts its verdict or its grade."""

import random

import pytest

from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.scoring.request import Threshold
from iqaserve.scoring.text import number


@pytest.mark.parametrize(
    ("score", "name", "limit", "shown"),
    [
        (63.158, "quality", 60, "63.16"),
        (5.126, "quality", 60, "5.13"),
        (70.001, "quality", 70, "70.00"),
        (69.9961, "quality", 60, "69.996"),
        (40.0004, "mad", 40, "40.0004"),
        (35.1234, "psnr", 35.123, "35.123"),
        (0.949996, "ssim", 0.95, "0.949996"),
        (1e-20, "gmsd", 0, "1e-20"),
    ],
)
def test_a_score_gets_more_digits_only_where_it_needs_them(score, name, limit, shown):
    assert number(score, name, [Threshold(metric=name, value=limit)]) == shown


def test_a_shown_score_has_the_verdict_and_the_grade_of_the_real_one():
    rng = random.Random(0)
    for metric in [CATALOGUE["quality"], CATALOGUE["mad"]] * 500:
        limit = rng.choice([70, round(rng.uniform(0, 100), rng.randrange(6))])
        score = rng.choice([limit, 85]) + rng.uniform(-1, 1) * 10 ** -rng.randrange(12)
        shown = float(number(score, metric.name, [Threshold(metric=metric.name, value=limit)]))
        assert shown == pytest.approx(score, abs=0.005)
        assert metric.is_at_least(shown, limit) == metric.is_at_least(score, limit)
        assert metric.grade(shown) == metric.grade(score)
