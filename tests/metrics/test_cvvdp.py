"""ColorVideoVDP against the authors' program, on their displays."""

import numpy as np
import pytest

import iqaserve
from iqaserve.metrics.cvvdp import CVVDP
from iqaserve.metrics.cvvdp.display import PIXELS_PER_DEGREE
from iqaserve.metrics.cvvdp.sensitivity import sensitivity
from iqaserve.metrics.picture import Picture, Screen
from tests.metrics.conformance import load, rows_in
from tests.pictures import CONFORMANCE, flat, sample


def result(reference, distorted, **options):
    return iqaserve.score(reference, distorted, "cvvdp", **options)


@pytest.mark.parametrize("row", rows_in("cvvdp"), ids=lambda row: row["distorted"])
def test_it_agrees_on_both_desktop_displays(row):
    pair = [load(row[part]).pixels for part in ("reference", "distorted")]
    for column, density in ("standard_4k", 2), ("standard_fhd", 37.842504 / PIXELS_PER_DEGREE):
        found = CVVDP.score(*(Picture(pixels, Screen(density)) for pixels in pair))
        assert found == pytest.approx(float(row[column]), abs=1e-4)


@pytest.mark.parametrize("row", rows_in("hdr"), ids=lambda row: row["distorted"])
def test_it_agrees_on_hdr_and_wide_gamut_files(row):
    pair = (CONFORMANCE / "hdr" / row[part] for part in ("reference", "distorted"))
    display = "p3" if row["reference_space"] == "display-p3" else None
    found = result(*pair, density=2, display=display).metrics["cvvdp"].score
    assert found == pytest.approx(float(row["cvvdp"]), abs=1e-4)


def test_the_heat_map_is_the_authors():
    pair = sample("chelsea_451x300"), sample("chelsea_451x300_webp_30")
    heat = result(*pair, density=2).maps["cvvdp"]
    found = heat.mean(), heat[0, 0], heat[-1, -1], heat[180, 156], heat.max()
    assert found == pytest.approx((0.03098, 0.1037, 0.01118, 0.281, 0.281), rel=3e-3)


@pytest.mark.parametrize(
    ("frequency", "luminance", "expected"),
    [(4, 100, (302.09, 184.64, 39.080)), (80, 20000, (0.44660, 9.9656, 2.2161))],
)
def test_sensitivity_inside_and_beyond_the_table(frequency, luminance, expected):
    assert sensitivity(frequency, np.array([luminance]))[:, 0] == pytest.approx(expected, rel=1e-4)


def test_it_says_where_it_is_blind():
    pixels = sample("astronaut_512x512")
    for pair in (flat(64, 64, 0), flat(64, 64, 255)), (pixels, np.uint8(pixels * 0.5 ** (1 / 2.2))):
        assert "cvvdp is blind" in result(*pair, density=2).metrics["cvvdp"].note


def test_it_sees_differences_that_8_bits_would_round_away():
    ramp = np.tile(np.linspace(6000, 13000, 400), (100, 1)).astype(np.uint16)
    found = iqaserve.score(ramp, np.rint(ramp / 257).astype(np.uint8), "cvvdp,psnr").metrics
    assert found["psnr"].score == 100 and found["cvvdp"].score < 9.999
