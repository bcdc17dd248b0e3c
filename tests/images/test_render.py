from dataclasses import replace

import imagecodecs
import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iqaserve.images.maps import Grid, MapSpec
from iqaserve.images.options import Limits, Viewing
from iqaserve.images.png_writer import write_png
from iqaserve.images.render import color_scale, map_png, pack_map, preview_png
from tests.images.files import ALPHA, RGB, RGBA, distance, exif
from tests.pictures import saved

SPEC = MapSpec("test", "", raw_range=(-100.0, 400.0), color_range=(0.0, 200.0))


def drawn(grid, style, spec=SPEC, size=None):
    width, height = size or grid.values.shape[::-1]
    return imagecodecs.png_decode(map_png(pack_map(grid, spec, width, height), spec, style))


def raw_values(grid, size=None):
    levels = drawn(grid, "raw", size=size)
    assert levels.dtype == np.uint16
    return levels * (500 / 65535) - 100


def test_a_raw_map_holds_the_values_clipped_to_its_range():
    values = np.array([[-500, -100, 0, 123.456, 400, np.inf]])
    assert raw_values(Grid(values)) == pytest.approx(values.clip(-100, 400), abs=0.004)


@given(
    step=st.sampled_from([1, 2, 3, 4, 16]),
    origin=st.sampled_from([-0.5, 0, 0.5, 5, 7.5]),
    columns=st.integers(1, 6),
    rows=st.integers(1, 6),
    beyond=st.integers(0, 20),
)
def test_a_sample_lies_over_the_place_it_describes(step, origin, columns, rows, beyond):
    x, y = origin + step * np.arange(columns), origin + step * np.arange(rows)
    width, height = step * columns + beyond, step * rows + 1
    picture = raw_values(Grid(x + 2 * y[:, None], step, origin), (width, height))
    across, down = np.arange(width).clip(x[0], x[-1]), np.arange(height).clip(y[0], y[-1])
    assert picture == pytest.approx(across + 2 * down[:, None], abs=0.02)


def test_colours_are_inferno_on_a_fixed_scale():
    values = np.linspace(0, 200, 256)[None]
    assert distance(drawn(Grid(values), "color")[0], inferno()).max() <= 6
    assert np.array_equal(drawn(Grid(values[:, :9]), "color"), drawn(Grid(values), "color")[:, :9])


def inferno():
    return np.array(matplotlib.colormaps["inferno"].colors) * 255


def test_bright_is_worse_also_where_high_values_are_good():
    similarity = replace(SPEC, raw_range=(-1.0, 1.0), color_range=(1.0, 0.0), color_exponent=0.5)
    same, slight, worst = drawn(Grid(np.array([[1.0, 0.75, -1.0]])), "color", similarity)[0]
    stops = color_scale(similarity)
    assert [f"#{bytes(same).hex()}", f"#{bytes(worst).hex()}"] == [stops[0], stops[-1]]
    assert distance(slight, inferno()[128]).max() < 3


def test_a_picture_is_drawn_in_grey():
    spec = replace(SPEC, kind="picture", color_range=(0.0, 255.0))
    assert drawn(Grid(np.array([[77]], np.uint8)), "color", spec).tolist() == [[[77, 77, 77]]]


def preview(data, size=None, **viewing):
    return imagecodecs.png_decode(preview_png(data, Viewing(**viewing), Limits(), size))


def test_a_preview_is_upright_and_keeps_transparency():
    assert np.array_equal(preview(saved(RGBA, "PNG", exif=exif(3))), RGBA[::-1, ::-1])
    assert preview(saved(RGB, "TIFF"), size=(30, 20)).shape == (20, 30, 3)


def test_a_background_is_blended_in_srgb_values():
    cover = ALPHA[..., None] / 255
    expected = np.rint(RGB * cover + np.array([255, 128, 0]) * (1 - cover))
    assert np.array_equal(preview(saved(RGBA, "PNG"), background="FF8000"), expected)


@given(st.integers(1, 4), st.integers(1, 9000), st.sampled_from([1, 3, 4]), st.booleans())
def test_noise_of_any_shape_fits_in_a_png(width, height, channels, compress):
    noise = np.random.default_rng(0).integers(0, 256, (height, width, channels), np.uint8)
    assert np.array_equal(imagecodecs.png_decode(write_png(noise, compress)).ravel(), noise.ravel())
