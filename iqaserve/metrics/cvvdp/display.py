"""The light that the authors' standard displays emit, in the eye's three opponent channels."""

import math
from typing import NamedTuple

import numpy as np

from iqaserve.images.color_tags import BT2020_GAMUT, P3_GAMUT, SRGB_GAMUT
from iqaserve.images.light import GAMUTS, SDR_WHITE, HlgDisplay
from iqaserve.kernels.arrays import Array
from iqaserve.metrics.picture import Picture

# At a density of 1. The authors' 30-inch 4K screen has twice as many.
PIXELS_PER_DEGREE = 37.7012245


class Monitor(NamedTuple):
    # In cd/m².
    peak: float
    contrast: float
    # In lux.
    ambient: float

    @property
    def black(self) -> float:
        return self.peak / self.contrast

    @property
    def reflected(self) -> float:
        return 0.005 * self.ambient / math.pi


# The authors' standard_4k, and their standard_hdr_pq and standard_hdr_hlg.
SDR, HDR = Monitor(200, 1000, 250), Monitor(1500, 1_000_000, 10)
_HLG = HlgDisplay(
    HDR.peak - HDR.black,
    1.2 + 0.42 * math.log10(HDR.peak / 1000) - 0.07623 * math.log10(HDR.ambient / 5),
)
_DARKEST_PQ = 0.005
# The achromatic, red-green and yellow-violet channels (DKL) of each gamut's red, green and blue.
_TO_DKL = {
    SRGB_GAMUT: (
        (0.2332012107, 0.7288307890, 0.0889958693),
        (0.1276207712, -0.0870680876, -0.0367773906),
        (-0.2148225086, -0.6262536922, 0.8514033270),
    ),
    P3_GAMUT: (
        (0.2532375982, 0.7000162476, 0.0977753067),
        (0.1606927240, -0.1165107552, -0.0403885800),
        (-0.2535144689, -0.6712348134, 0.9350458222),
    ),
    BT2020_GAMUT: (
        (0.2947748315, 0.6797425250, 0.0765142313),
        (0.2234126773, -0.1699370480, -0.0497140774),
        (-0.2941108784, -0.6689088505, 0.9736106276),
    ),
}


def opponent_planes(picture: Picture) -> Array:
    """Three float32 planes in cd/m². What the display cannot show is clipped."""
    signal, display = picture.light(_HLG), picture.screen.display
    # sRGB lies within every display's gamut, so it needs no conversion.
    gamut = (
        SRGB_GAMUT if signal.tags.gamut == SRGB_GAMUT and not signal.tags.icc else GAMUTS[display]
    )
    if display == "hdr":
        monitor, white, top = HDR, SDR_WHITE, HDR.peak
        bottom = 0 if signal.tags.curve == "hlg" else _DARKEST_PQ
    else:
        monitor, white, top, bottom = SDR, SDR.peak - SDR.black, SDR.peak - SDR.black, 0
    matrix = np.array(_TO_DKL[gamut], np.float32)
    planes = np.empty((3, picture.height, picture.width), np.float32)
    for rows, light in signal.bands(gamut, _HLG):
        light *= white
        np.clip(light, bottom, top, out=light)
        light += monitor.black + monitor.reflected
        planes[:, rows] = (matrix @ light.reshape(-1, 3).T).reshape(3, -1, picture.width)
    return planes
