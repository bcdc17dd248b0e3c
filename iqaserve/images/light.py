"""An image's samples as light, at their full depth. In all of it, 1 is SDR white."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import imagecodecs
import numpy as np

from iqaserve.images import refusals
from iqaserve.images.color_spaces import (
    coded,
    conversion,
    hdr_level_of,
    light_of,
    linear_srgb,
    outside_srgb,
    space_of,
)
from iqaserve.images.color_tags import (
    BT2020_GAMUT,
    P3_GAMUT,
    SRGB,
    SRGB_GAMUT,
    ColorTags,
    Curve,
    Gamut,
)
from iqaserve.images.options import Display
from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.kernels.forks import cached_property

# In cd/m², as ITU-R BT.2408 has it.
SDR_WHITE = 203.0
PQ_PEAK = 10_000.0
GAMUTS: dict[Display, Gamut] = {"srgb": SRGB_GAMUT, "p3": P3_GAMUT, "hdr": BT2020_GAMUT}

_LUMINANCE = np.array([0.2627, 0.6780, 0.0593], np.float32)
_BAND_PIXELS = 1 << 15


class HlgDisplay(NamedTuple):
    """HLG describes a scene, and leaves its brightness to the display."""

    peak: float
    gamma: float


# The display on which HLG's reference white is SDR white.
NOMINAL_HLG = HlgDisplay(1000.0, 1.2)


@dataclass(frozen=True, eq=False)
class Signal:
    # Height x width x channels: integers that use their type's whole range, or linear floats.
    values: Array
    tags: ColorTags = SRGB

    @property
    def is_hdr(self) -> bool:
        return bool(self.tags.hdr) or self.values.dtype.kind == "f"

    def bands(self, gamut: Gamut, hlg: HlgDisplay = NOMINAL_HLG) -> Iterator[tuple[slice, Array]]:
        """Each few rows, and their float32 light in these primaries. Nothing is clipped."""
        step = max(1, _BAND_PIXELS // self.values.shape[1])
        for top in range(0, len(self.values), step):
            rows = slice(top, top + step)
            yield rows, self.light(self.values[rows], gamut, hlg)

    def light(self, values: Array, gamut: Gamut, hlg: HlgDisplay = NOMINAL_HLG) -> Array:
        """The light of any rows x columns of the samples."""
        own, light = self.tags.gamut, self._linear(values)
        if self.tags.curve == "hlg":
            luminance = np.maximum(light @ (conversion(own, BT2020_GAMUT) @ _LUMINANCE), 0)
            light *= (hlg.peak / SDR_WHITE * luminance ** (hlg.gamma - 1))[..., None]
        return light if own == gamut else light @ conversion(own, gamut)

    def exposed(self, gamut: Gamut, white: float = 1.0) -> Pixels:
        """As 8 bits with sRGB's curve, in these primaries, with this much light as white."""
        pixels = np.empty((*self.values.shape[:2], 3), np.uint8)
        for rows, light in self.bands(gamut):
            pixels[rows] = coded(np.minimum(light / white, 1))
        return pixels

    @cached_property
    def peak(self) -> float:
        """The most light in any channel, in BT.2020's primaries."""
        return max(float(light.max()) for _, light in self.bands(BT2020_GAMUT))

    @cached_property
    def exceeds_srgb(self) -> bool:
        if self.tags.gamut == SRGB_GAMUT and not (self.tags.icc or self.is_hdr):
            return False
        return any(outside_srgb(light) for _, light in self.bands(SRGB_GAMUT))

    def _linear(self, values: Array) -> Array:
        if values.dtype.kind == "f":
            return np.nan_to_num(values.astype(np.float32), posinf=PQ_PEAK / SDR_WHITE, neginf=0)
        top, profile = np.iinfo(values.dtype).max, self.tags.icc
        if profile and space_of(profile) == "gray":
            values = values[..., :1]
        elif values.shape[2] == 1:
            values = values.repeat(3, axis=2)
        if not profile:
            return _table(self.tags.curve, top).take(values)
        # Little CMS takes floating-point ink in per cent.
        scaled = values * np.float32((100 if values.shape[2] == 4 else 1) / top)
        try:
            return linear_srgb(scaled[..., 0] if values.shape[2] == 1 else scaled, profile)
        except imagecodecs.CmsError:
            raise refusals.corrupt("its ICC profile cannot be applied at full depth") from None


def hdr_samples(light: Array, curve: Curve) -> Array:
    """Light in BT.2020's primaries as 16-bit PQ or HLG."""
    if curve == "pq":
        share = light * (SDR_WHITE / PQ_PEAK)
    else:
        share = light * (SDR_WHITE / NOMINAL_HLG.peak)
        share *= (np.maximum(share @ _LUMINANCE, 1e-12) ** (1 / NOMINAL_HLG.gamma - 1))[..., None]
    levels = hdr_level_of(np.clip(share, 0, 1).astype(np.float64), curve)
    samples: Array = np.rint(65535 * levels).astype(np.uint16)
    return samples


@lru_cache(maxsize=16)
def _table(curve: Curve, top: int) -> Array:
    light = light_of(np.arange(top + 1) / top, curve)
    return (light * (PQ_PEAK / SDR_WHITE if curve == "pq" else 1)).astype(np.float32)
