import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iqaserve.kernels.memory import FILTERS
from iqaserve.metrics.common.fourier.fft import DOUBLE, SINGLE
from iqaserve.metrics.mad import MAD
from iqaserve.metrics.mad.subbands import Subbands
from iqaserve.metrics.mad2009 import MAD_2009
from iqaserve.metrics.picture import Picture
from tests.metrics import mad_content as content
from tests.metrics.mad_content import CONTENT, DAMAGE
from tests.metrics.plain_mad import plain_mad, plain_mad2009

both_forms = pytest.mark.parametrize("metric", [MAD, MAD_2009], ids=lambda metric: metric.name)
PLAIN = {"mad": plain_mad, "mad2009": plain_mad2009}


def measure(metric, x, y):
    return metric.measure(Picture(x), Picture(y))


def assert_agrees_with_plain_version(metric, x, y):
    found = measure(metric, x, y).components
    expected = pytest.approx(PLAIN[metric.name](x, y), rel=1e-4, abs=1e-6)
    assert (found["detection"], found["appearance"]) == expected


@pytest.mark.slow
@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("draw", CONTENT)
def test_the_chosen_precision_holds_on_hard_content(draw, damage):
    reference = draw(131, 136)
    assert_agrees_with_plain_version(MAD, reference, DAMAGE[damage](reference))


@pytest.mark.parametrize("draw", CONTENT)
def test_the_2009_form_holds_on_hard_content(draw):
    reference = draw(135, 146)
    assert_agrees_with_plain_version(MAD_2009, reference, content.jpeg(reference, 20))


@both_forms
@given(more=st.tuples(st.integers(0, 50), st.integers(0, 110)), draw=st.sampled_from(CONTENT))
def test_every_size_agrees_with_the_plain_version(metric, more, draw):
    reference = draw(*(metric.least_size + n for n in more))
    assert_agrees_with_plain_version(metric, reference, content.jpeg(reference, 10))


@pytest.mark.parametrize("diagonal", [False, True])
def test_rounding_errors_do_not_add_up_in_an_image_that_repeats_itself(diagonal):
    y, x = np.indices((128, 128))
    reference = ((x + y) * 255 // 256 if diagonal else x // 16 * 35).astype(np.uint8)
    assert_agrees_with_plain_version(MAD, reference, reference & 254)


@pytest.mark.parametrize("damage", [lambda x: x & 254, lambda x: np.roll(x, 1, 1)])
@pytest.mark.parametrize("stripe", [16, 64])
def test_a_drawing_with_details_may_use_single_precision(stripe, damage, monkeypatch):
    reference = np.tile(np.arange(300) // stripe % 8 * 35, (200, 1)).astype(np.uint8)
    reference[8:80, 8:80] = content.photograph(512, 512)[120:192, 200:272]
    used, cells = set(), Subbands.cells
    monkeypatch.setattr(Subbands, "cells", lambda *given: used.add(given[-1]) or cells(*given))
    assert_agrees_with_plain_version(MAD, reference, damage(reference))
    assert used == {SINGLE, DOUBLE}


def test_damage_outside_the_pooled_area_does_not_lower_the_precision():
    reference = content.noise(256, 256)
    candidate = reference.copy()
    candidate[0, 0] ^= 1
    assert_agrees_with_plain_version(MAD, reference, candidate)


@pytest.mark.parametrize(
    ("draw", "needs_double"), [(content.photograph, False), (content.letterbox, True)]
)
@pytest.mark.parametrize("size", [(256, 256), (400, 150), (150, 400), (257, 131)])
def test_only_flat_areas_pay_for_double_precision(size, draw, needs_double, monkeypatch):
    used, cells = set(), Subbands.cells
    monkeypatch.setattr(Subbands, "cells", lambda *given: used.add(given[-1]) or cells(*given))
    reference = draw(*size)
    measure(MAD, reference, content.jpeg(reference, 90))
    assert (DOUBLE in used) == needs_double


@both_forms
@pytest.mark.parametrize("size", [(34, 34), (128, 128), (131, 150)])
@pytest.mark.parametrize("levels", [(0, 255), (100, 105), (200, 60)])
def test_two_flat_images_score_0(metric, size, levels):
    found = measure(metric, *(np.full(size, level, np.uint8) for level in levels))
    assert (found.score, found.components["appearance"]) == (0, 0)


@both_forms
def test_a_negative_and_a_brighter_copy_keep_their_appearance(metric):
    reference = content.photograph(130, 141) // 2
    for candidate in (255 - reference, reference + 9):
        assert measure(metric, reference, candidate).components["appearance"] == 0


@both_forms
def test_a_result_does_not_depend_on_earlier_candidates(metric):
    reference = content.clipped_sky(140, 150)
    candidates = [DAMAGE[name](reference) for name in ("blur", "one_pixel", "jpeg_2", "blur")]
    known = Picture(reference)
    for candidate in candidates:
        reused = metric.measure(known, Picture(candidate))
        FILTERS.clear()
        assert reused.components == measure(metric, reference, candidate).components


def test_the_local_error_map_is_each_blocks_mean_squared_error():
    reference, candidate = content.noise(50, 61), content.gradient(50, 61)
    grid = measure(MAD, reference, candidate).maps["mad_local_error"]()
    squared = (reference.astype(float) - candidate) ** 2
    assert grid.values.shape == (9, 12)
    assert grid.values[8, 3] == pytest.approx(squared[32:48, 12:28].mean())


def test_the_2009_visibility_map_is_binary():
    reference = content.photograph(96, 96)
    grid = measure(MAD_2009, reference, content.patch(reference)).maps["mad2009_visibility"]()
    assert set(np.unique(grid.values)) == {0, 1}
