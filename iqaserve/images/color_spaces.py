"""One reading for each colour space, whether a profile, code points or PNG's chunks describe it."""

import hashlib
from functools import lru_cache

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
from iqaserve.kernels.arrays import Array
from iqaserve.kernels.memory import FILTERS

# How far a description may be from a standard one and still mean it: in x and y, in levels of
# 255, and as a share of gamma 2.2, which writers round in many ways.
_GAMUT_TOLERANCE = 0.001
_CURVE_TOLERANCE = 1.0
_GAMMA_TOLERANCE = 0.02
_LINEAR_SRGB_TO_XYZ = np.array(
    [[0.412391, 0.212639, 0.019331], [0.357584, 0.715169, 0.119195], [0.180481, 0.072192, 0.950532]]
)


def as_shown(tags: ColorTags) -> ColorTags:
    """The gamut and curve that tags without a profile are read as."""
    gamut, curve = _known(tags.gamut) or tags.gamut, tags.curve
    # Writers put the curve of video, and gamma 2.2 with sRGB's primaries, on sRGB samples.
    if isinstance(curve, str):
        return ColorTags(gamut=gamut)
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
        error = _level_of(light) - _level_of(light_of(levels, curve))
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
    return level**curve


def _level_of(light: Array) -> Array:
    """Light as sRGB levels from 0 to 255."""
    light = np.maximum(light, 0)
    return 255 * np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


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
