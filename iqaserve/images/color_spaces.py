"""One reading for each colour space, whether a profile, code points or PNG's chunks describe it."""

import hashlib
from functools import cache, lru_cache

import imagecodecs
import numpy as np

from iqaserve.images.color_tags import (
    KNOWN_GAMUTS,
    SRGB,
    SRGB_GAMUT,
    ColorTags,
    Curve,
    Gamut,
    has_lookup_table,
)
from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.kernels.memory import FILTERS

# How far a description may be from a standard one and still mean it: in x and y, in levels of
# 255, and as a share of gamma 2.2, which writers round in many ways.
_GAMUT_TOLERANCE = 0.001
_CURVE_TOLERANCE = 1.0
_GAMMA_TOLERANCE = 0.02
# In linear light, for a bright colour. Rounding to 8 bits in a wider space moves it half as far.
_GAMUT_SLACK = 0.012
_LINEAR_SRGB_TO_XYZ = np.array(
    [[0.412391, 0.212639, 0.019331], [0.357584, 0.715169, 0.119195], [0.180481, 0.072192, 0.950532]]
)
# The constants of ITU-R BT.2100.
_PQ_M1, _PQ_M2 = 2610 / 16384, 2523 / 32
_PQ_C1, _PQ_C2, _PQ_C3 = 107 / 128, 2413 / 128, 2392 / 128
_HLG_A, _HLG_B, _HLG_C = 0.17883277, 0.28466892, 0.55991073


def as_shown(tags: ColorTags) -> ColorTags:
    """The gamut and curve that tags without a profile are read as."""
    gamut, curve = _known(tags.gamut) or tags.gamut, tags.curve
    # Writers put the curve of video, and gamma 2.2 with sRGB's primaries, on sRGB samples.
    if isinstance(curve, str):
        return ColorTags(gamut=gamut, curve=curve if tags.hdr else "srgb")
    if gamut == SRGB_GAMUT and abs(2.2 / curve - 1) < _GAMMA_TOLERANCE:
        return SRGB
    # Formats store a gamma with different precision.
    return ColorTags(gamut=gamut, curve=round(curve, 2))


def described(profile: bytes) -> ColorTags | None:
    """The gamut and curve that a profile stands for, if they are standard ones. White is D65."""
    if space_of(profile) == "cmyk" or has_lookup_table(profile):
        return None
    return FILTERS.get((described, hashlib.sha256(profile).digest()), lambda: _describe(profile))


def _describe(profile: bytes) -> ColorTags | None:
    levels = np.linspace(0, 1, 256, dtype=np.float32)
    if space_of(profile) == "gray":
        curve = _curve(levels, linear_srgb(levels[None], profile)[..., 1])
        return None if curve is None else ColorTags(curve=curve)
    black, matrix, shares = curves_and_matrix(profile, levels)
    curve = _curve(levels, shares)
    if curve is None or np.abs([black, matrix.sum(axis=0) - 1]).max() > 0.002:
        return None
    xyz = matrix @ _LINEAR_SRGB_TO_XYZ
    primaries = xyz[:, :2] / xyz.sum(axis=1, keepdims=True)
    gamut = (*SRGB_GAMUT[:2], *primaries.ravel().tolist())
    if curve == "bt709" or _known(gamut):
        return ColorTags(gamut=gamut, curve=curve)
    return None


def _curve(levels: Array, light: Array) -> Curve | None:
    """The curve that every row of `light` follows."""
    middle = len(levels) // 2
    candidates: list[Curve] = ["srgb", "bt709"]
    if 0.001 < light[0, middle] < 0.9:
        candidates.append(float(np.log(light[0, middle]) / np.log(levels[middle])))
    for curve in candidates:
        error = level_of(light) - level_of(light_of(levels, curve))
        if np.abs(error).max() <= _CURVE_TOLERANCE:
            return curve
    return None


def _known(gamut: Gamut) -> Gamut | None:
    for known in KNOWN_GAMUTS:
        if np.abs(np.subtract(gamut, known)).max() <= _GAMUT_TOLERANCE:
            return known
    return None


def curves_and_matrix(profile: bytes, levels: Array) -> tuple[Array, Array, Array]:
    """Black and the primaries in linear sRGB, and each primary's share of light at these levels.

    Without a lookup table the channels add up in linear light, so a ramp of each tells all.
    """
    light = linear_srgb(np.eye(3, dtype=np.float32)[:, None] * levels[:, None], profile)
    black = light[0, 0]
    matrix = light[:, -1] - black
    return black, matrix, np.einsum("cki,ci->ck", light - black, np.linalg.inv(matrix).T)


@lru_cache(maxsize=32)
def conversion(source: Gamut, target: Gamut) -> Array:
    """The matrix that takes a row of linear RGB from one gamut's primaries to another's."""
    ends = np.array([0, 1], np.float32)
    first, second = (
        curves_and_matrix(profile_for(ColorTags(gamut=gamut, curve=1.0)), ends)[1]
        for gamut in (source, target)
    )
    matrix: Array = np.eye(3) if source == target else first @ np.linalg.inv(second)
    return matrix.astype(np.float32)


def linear_srgb(values: Array, profile: bytes) -> Array:
    """Samples as linear light. Colours outside sRGB come out below 0 or above 1."""
    light: Array = imagecodecs.cms_transform(
        values,
        profile,
        profile_for(ColorTags(curve=1.0)),
        colorspace=space_of(profile),
        outcolorspace="rgb",
        outdtype=np.float32,
    )
    return light


def light_of(level: Array, curve: Curve = "srgb") -> Array:
    """Levels from 0 to 1 as light from 0 to 1."""
    if curve == "srgb":
        return np.where(level <= 0.04045, level / 12.92, ((level + 0.055) / 1.055) ** 2.4)
    if curve == "bt709":
        return np.where(level < 0.081, level / 4.5, ((level + 0.099) / 1.099) ** (1 / 0.45))
    if curve == "pq":
        root = level ** (1 / _PQ_M2)
        light: Array = (np.maximum(root - _PQ_C1, 0) / (_PQ_C2 - _PQ_C3 * root)) ** (1 / _PQ_M1)
        return light
    if curve == "hlg":
        bright = (np.exp((level - _HLG_C) / _HLG_A) + _HLG_B) / 12
        return np.where(level <= 0.5, level**2 / 3, bright)
    return level**curve


def hdr_level_of(light: Array, curve: Curve) -> Array:
    """The inverse of `light_of` for PQ and HLG."""
    if curve == "pq":
        power = light**_PQ_M1
        level: Array = ((_PQ_C1 + _PQ_C2 * power) / (1 + _PQ_C3 * power)) ** _PQ_M2
        return level
    bright = _HLG_A * np.log(np.maximum(12 * light, 1) - _HLG_B) + _HLG_C
    coded_light: Array = np.where(light <= 1 / 12, np.sqrt(3 * light), bright)
    return coded_light


def level_of(light: Array) -> Array:
    """Light as sRGB levels from 0 to 255."""
    light = np.maximum(light, 0)
    return 255 * np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def outside_srgb(light: Array) -> bool:
    """Whether any of these colours in linear sRGB lies outside it by more than rounding."""
    red, green, blue = np.moveaxis(light, -1, 0)
    low, high = np.minimum(np.minimum(red, green), blue), np.maximum(np.maximum(red, green), blue)
    # Levels lie closer together in the dark.
    slack = _GAMUT_SLACK * np.sqrt(np.maximum(high, 0.01))
    return bool(((low < -slack) | (high > 1 + slack)).any())


def coded(light: Array) -> Pixels:
    """Light as the nearest 8-bit sRGB levels. It is clipped to black and white."""
    steps: Array = (light * 65535 + 0.5).astype(np.int32)
    return srgb_codes().take(steps, mode="clip")


@cache
def srgb_codes() -> Pixels:
    """The nearest level for each of 65,536 even steps of light."""
    steps = np.linspace(0, 1, 65536)
    return np.searchsorted(light_of(np.arange(0.5, 255) / 255), steps).astype(np.uint8)


def space_of(profile: bytes) -> str:
    space = profile[16:20].decode("latin-1").strip().lower()
    if space not in ("gray", "rgb", "cmyk"):
        raise ValueError("The profile is for other channels.")
    return space


@lru_cache(maxsize=32)
def profile_for(tags: ColorTags) -> bytes:
    """A profile for the tags' gamut and curve."""
    white, primaries = tags.gamut[:2], tags.gamut[2:]
    if not isinstance(tags.curve, str):
        return imagecodecs.cms_profile(
            "rgb", whitepoint=white, primaries=primaries, gamma=tags.curve
        )
    light = light_of(np.linspace(0, 1, 4096, dtype=np.float32), tags.curve)
    return imagecodecs.cms_profile(
        "rgb", whitepoint=white, primaries=primaries, transferfunction=light
    )
