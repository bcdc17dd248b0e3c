"""The search by itself, on made-up curves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iqaserve.encoding.curves import Curve, fitted_curves, image_features
from iqaserve.encoding.search import TOLERANCE, Probe, search
from iqaserve.metrics.catalogue import CATALOGUE
from scripts.fit_encoders import GRIDS, distinct_settings
from tests.images.files import RGB

LEVELS = {setting: setting / 40 for setting in range(101)}
ANY_LEVEL = st.floats(-1, 3.5)


def searched(margin_at, guess, **options):
    """The settings that were tried, and those of them that passed."""
    tried = []

    def probe(setting):
        tried.append(setting)
        return Probe(margin_at(setting) >= 0, margin_at(setting), 1000 + setting)

    search(LEVELS, guess, probe, **options)
    return tried, [setting for setting in tried if margin_at(setting) >= 0]


@given(st.floats(0.1, 2.4), ANY_LEVEL)
def test_a_typical_curve_takes_at_most_three_probes(crossing, guess):
    tried, passed = searched(lambda setting: LEVELS[setting] - crossing, guess)
    assert len(tried) <= 3 and LEVELS[min(passed)] - crossing <= TOLERANCE + 1 / 40


@given(st.integers(-1, 102), st.floats(0.01, 30), st.floats(0.2, 4), ANY_LEVEL)
def test_a_thorough_search_finds_the_lowest_passing_setting(lowest, slope, power, guess):
    def margin_at(setting):
        distance = (setting - lowest + 0.5) / 40
        return float(np.sign(distance) * slope * abs(distance) ** power)

    tried, passed = searched(margin_at, guess, tolerance=0)
    assert min(passed, default=None) == (max(lowest, 0) if lowest <= 100 else None)
    assert len(tried) <= 20


@given(
    st.lists(st.sampled_from([-100, -1, -1e-9, 0, 1e-9, 1]), min_size=101, max_size=101), ANY_LEVEL
)
def test_any_curve_ends_soon_and_the_top_is_tried_before_giving_up(margins, guess):
    tried, passed = searched(margins.__getitem__, guess)
    assert len(set(tried)) == len(tried) <= 20
    assert passed or 100 in tried


def test_it_gives_up_when_a_failing_file_is_already_too_large():
    assert len(searched(lambda setting: -0.1, 1, to_beat=500)[0]) == 1


@pytest.mark.parametrize("name", GRIDS)
def test_the_curves_were_fitted_to_the_encoder_that_is_installed(name):
    assert fitted_curves()[name].settings == distinct_settings(name)


@pytest.mark.parametrize("metric", CATALOGUE.values(), ids=CATALOGUE)
def test_a_better_score_lies_at_a_higher_level_on_every_metric(metric):
    for fitted in fitted_curves().values():
        curve = Curve(fitted, metric)
        assert np.all(np.diff([curve.level_of(score) for score in metric.landmarks]) < 0)
        for extreme in (1e308, -1e308):
            assert np.isfinite(curve.guess(extreme, image_features(RGB)))
