from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iqaserve.errors import InputError
from iqaserve.images.render import pixels_png
from iqaserve.synthesis.files import synthesize_files
from iqaserve.synthesis.plan import METRICS, make_plan
from iqaserve.synthesis.synthesize import synthesize
from tests.pictures import opened
from tests.synthesis.plain import AWKWARD, measure, photograph

PAIRS = list(combinations(METRICS, 2))
SMALL = photograph("chelsea_451x300", 11)


def from_files(reference, plan):
    summary, files = synthesize_files(pixels_png(reference), plan, lambda share: None)
    return summary, {name: np.array(opened(png)) for name, png in files.items()}


def assert_promises_kept(reference, plan):
    """Measure the files again. Returns each stimulus's gain in the way that it was pushed."""
    summary, images = from_files(reference, plan)
    assert len(summary.stimuli) == 4 * len(plan.levels)
    for image in (*summary.initial, *summary.stimuli):
        for metric in plan.metrics:
            again = measure(metric, images["reference"], images[image.name])
            assert image.values[metric] == pytest.approx(again, rel=1e-8, abs=1e-10)
    starts = {initial.level: initial.values for initial in summary.initial}
    gains = []
    for stimulus in summary.stimuli:
        start, held, varied = starts[stimulus.level], stimulus.held, stimulus.varied
        assert stimulus.values[held] == pytest.approx(start[held], rel=0.005)
        if held.startswith("ssim"):
            assert 1 - stimulus.values[held] == pytest.approx(1 - start[held], rel=0.005)
        rise = stimulus.values[varied] - start[varied]
        gains.append(rise if varied.startswith("ssim") == (stimulus.goal == "best") else -rise)
    return gains


@pytest.mark.parametrize("pair", PAIRS, ids="-".join)
def test_at_every_level_the_files_hold_one_metric_and_move_the_other(pair):
    assert min(assert_promises_kept(SMALL, make_plan(pair, range(1, 11), iterations=15))) > 0


@given(
    name=st.sampled_from(sorted(AWKWARD)),
    pair=st.sampled_from(PAIRS),
    level=st.integers(1, 10),
    seed=st.integers(0, 2**32 - 1),
    iterations=st.sampled_from([1, 60]),
)
def test_awkward_references_hold_too_and_never_move_the_wrong_way(
    name, pair, level, seed, iterations
):
    assert min(assert_promises_kept(AWKWARD[name], make_plan(pair, [level], seed, iterations))) >= 0


@pytest.mark.parametrize(
    ("metric", "plain_search"),
    [("ssim_uniform", (0.816, -0.172, 140, 15145)), ("ssim_weighted", (0.992, -0.146, 319, 31870))],
)
def test_it_pushes_as_far_as_300_steps_of_plain_gradient_ascent(metric, plain_search):
    plan = make_plan(("mse", metric), [10], iterations=100)
    stimuli = synthesize(photograph("camera_512x512", 2), plan).summary.stimuli
    for stimulus, figure, sign in zip(stimuli, plain_search, (1, -1, -1, 1), strict=True):
        # The plain search started from other noise, which 5 % allows for.
        assert sign * (stimulus.values[stimulus.varied] - figure) >= -0.05 * abs(figure)


def test_rounding_keeps_most_of_a_gain_that_is_large_beside_the_noise():
    plan = make_plan(("gmsd", "mse"), [1], iterations=150)
    summary = synthesize(photograph("camera_512x512", 8), plan).summary
    assert summary.stimuli[1].values["mse"] > 100 * summary.initial[0].values["mse"]


def test_a_seed_gives_the_same_images_whatever_other_levels_are_asked_for():
    def image(levels, seed):
        plan = make_plan(levels=levels, seed=seed, iterations=10)
        return synthesize(SMALL, plan).images["level06-mse-held-worst"]

    assert np.array_equal(image([6], 3), image([2, 6], 3))
    assert not np.array_equal(image([6], 3), image([6], 4))


@pytest.mark.parametrize("level", [2, 5, 8])
def test_the_initial_noise_has_the_levels_variance(level):
    grey = np.full((128, 128), 128, np.uint8)
    initial = synthesize(grey, make_plan(levels=[level], iterations=1)).summary.initial[0]
    assert initial.values["mse"] == pytest.approx(2**level + 1 / 12, rel=0.04)


def test_progress_rises_to_one():
    shares = []
    synthesize(SMALL, make_plan(levels=[3, 4], iterations=5), shares.append)
    assert shares == sorted(set(shares))
    assert (shares[0], shares[-1], len(shares)) == (0, 1, 41)


def test_colour_turns_grey_and_transparency_white_with_a_warning_each():
    pixels = np.zeros((16, 16, 4), np.uint8)
    pixels[:8] = (255, 0, 0, 255)
    summary, images = from_files(pixels, make_plan(iterations=2))
    assert images["reference"][[0, 15], 0].tolist() == [76, 255]
    assert ["white" in summary.warnings[0], "grey" in summary.warnings[1]] == [True, True]


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"metrics": ["mse", "mad"]}, "unknown_metric"),
        ({"metrics": ["mse", "mse"]}, "invalid_option"),
        ({"metrics": ["mse"]}, "invalid_option"),
        ({"levels": []}, "invalid_option"),
        ({"levels": [3, 11]}, "invalid_option"),
        ({"seed": -1}, "invalid_option"),
        ({"iterations": 2001}, "invalid_option"),
    ],
)
def test_options_out_of_range_are_refused(options, code):
    with pytest.raises(InputError) as refusal:
        make_plan(**options)
    assert refusal.value.code == code


@pytest.mark.parametrize(
    ("shape", "code"),
    [
        ((7, 99), "image_too_small"),
        ((1025, 1024), "too_many_pixels"),
        ((999, 999), "too_much_work"),
    ],
)
def test_sizes_out_of_range_are_refused(shape, code):
    with pytest.raises(InputError) as refusal:
        synthesize(np.zeros(shape, np.uint8), make_plan(iterations=2000))
    assert refusal.value.code == code
