"""Tagged colours to 8-bit sRGB, with Little CMS."""

import hashlib
from functools import cache

import imagecodecs
import numpy as np

from iqaserve.images.color_tags import BROKEN_PROFILE, SRGB_GAMUT, ColorTags, has_lookup_table
from iqaserve.images.depth import rescaled
from iqaserve.kernels.arrays import Array, Pixels
from iqaserve.kernels.memory import FILTERS

# The many profiles that mean sRGB differ from it by rounding, up to this many levels of 255.
# The nearest that means something else, a gamma of 2.2, is 9 levels away.
_SRGB_TOLERANCE = 3
_ROWS_AT_ONCE = 32
_NO_CMYK_PROFILE = "CMYK without a usable profile was converted by the plain formula."


def to_srgb(values: Array, tags: ColorTags, warnings: list[str]) -> Pixels:
    """Grey, RGB or CMYK of 8 or 16 bits, height x width x channels, as 8-bit RGB."""
    if tags.warning:
        warnings.append(tags.warning)
    try:
        profile = tags.icc or (None if _is_plain(tags) else _described_profile(tags))
        if profile and not _means_srgb(profile):
            return _convert(values, profile)
    except (imagecodecs.CmsError, ValueError):
        warnings.append(str(BROKEN_PROFILE.warning))
    if values.shape[2] == 4:
        warnings.append(_NO_CMYK_PROFILE)
    return _untagged(rescaled(values, np.iinfo(values.dtype).max, np.uint8))


def _untagged(values: Pixels) -> Pixels:
    if values.shape[2] == 4:
        paper = 255 - values.astype(np.uint16)
        return ((paper[..., :3] * paper[..., 3:] + 127) // 255).astype(np.uint8)
    return _three_channels(values)


def _three_channels(values: Array) -> Array:
    return np.dstack([values] * 3) if values.shape[2] == 1 else values


def _convert(values: Array, profile: bytes) -> Pixels:
    space = _space_of(profile)
    if space == "rgb":
        values = _three_channels(values)
    elif space == "gray" and values.shape[2] == 3 and (values == values[..., :1]).all():
        values = values[..., :1]
    if values.shape[2] != {"gray": 1, "rgb": 3, "cmyk": 4}[space]:
        raise ValueError("The profile is for other channels.")
    if space == "gray":
        levels = np.arange(np.iinfo(values.dtype).max + 1, dtype=values.dtype)
        return np.asarray(_transform(levels[None], profile, exact=True)[0][values[..., 0]])
    if space == "cmyk" or values.dtype == np.uint8:
        return _transform(values, profile, exact=False)
    # For 16-bit RGB, Little CMS is either slow or many levels off in the shadows.
    if has_lookup_table(profile):
        return _transform(values, profile, exact=True)
    return _by_curves_and_matrix(values, profile)


def _by_curves_and_matrix(values: Array, profile: bytes) -> Pixels:
    """Such a profile's channels add up in linear light, so a ramp of each tells all about it."""
    knots, levels = np.linspace(0, 1, 4096, dtype=np.float32), np.linspace(0, 1, 65536)
    ramps = np.eye(3, dtype=np.float32)[:, None] * knots[:, None]
    linear_srgb = _described_profile(ColorTags(curve=1.0))
    light = imagecodecs.cms_transform(
        ramps, profile, linear_srgb, colorspace="rgb", outcolorspace="rgb"
    )
    black = light[0, 0]
    matrix = light[:, -1] - black
    shares = np.einsum("cki,ci->ck", light - black, np.linalg.inv(matrix).T)
    curves = [np.interp(levels, knots, share).astype(np.float32) for share in shares]
    encoded = np.searchsorted(_light_of(np.arange(0.5, 255) / 255), levels).astype(np.uint8)

    pixels = np.empty(values.shape, np.uint8)
    for top in range(0, len(values), _ROWS_AT_ONCE):
        band = values[top : top + _ROWS_AT_ONCE]
        linear = np.dstack([curve.take(band[..., c]) for c, curve in enumerate(curves)])
        index = ((linear @ matrix + black) * 65535 + 0.5).astype(np.int32)
        encoded.take(index, mode="clip", out=pixels[top : top + _ROWS_AT_ONCE])
    return pixels


def _light_of(level: Array) -> Array:
    """sRGB's curve, from 0 to 1."""
    return np.where(level <= 0.04045, level / 12.92, ((level + 0.055) / 1.055) ** 2.4)


def _space_of(profile: bytes) -> str:
    space = profile[16:20].decode("latin-1").strip().lower()
    if space not in ("gray", "rgb", "cmyk"):
        raise ValueError("The profile is for other channels.")
    return space


def _transform(values: Array, profile: bytes, exact: bool) -> Pixels:
    converted: Pixels = imagecodecs.cms_transform(
        np.ascontiguousarray(values),
        profile,
        _srgb_profile(),
        colorspace=_space_of(profile),
        outcolorspace="rgb",
        outdtype=np.uint8,
        intent=imagecodecs.CMS.INTENT.PERCEPTUAL,
        flags=imagecodecs.CMS.FLAGS.NOOPTIMIZE if exact else 0,
    )
    return converted


def _means_srgb(profile: bytes) -> bool:
    """Judged by what the profile does to colours, since names prove nothing."""

    def probe() -> bool:
        greys = np.arange(256, dtype=np.uint8)
        if _space_of(profile) == "gray":
            given, expected = greys[None], greys[None, :, None]
        else:
            cube = np.stack(np.meshgrid(*[greys[::51]] * 3), axis=-1).reshape(-1, 3)
            given = expected = np.vstack([cube, np.column_stack([greys] * 3)])[None]
        shown = _transform(given, profile, exact=True).astype(int)
        return bool(np.abs(shown - expected).max() <= _SRGB_TOLERANCE)

    if _space_of(profile) == "cmyk":
        return False
    return FILTERS.get((_means_srgb, hashlib.sha256(profile).digest()), probe)


def _is_plain(tags: ColorTags) -> bool:
    return tags.curve == "srgb" and tags.gamut == SRGB_GAMUT


def _described_profile(tags: ColorTags) -> bytes:
    """A profile for the tags' gamut and curve."""
    white, primaries = tags.gamut[:2], tags.gamut[2:]
    if tags.curve != "srgb":
        return imagecodecs.cms_profile(
            "rgb", whitepoint=white, primaries=primaries, gamma=tags.curve
        )
    light = _light_of(np.linspace(0, 1, 4096, dtype=np.float32))
    return imagecodecs.cms_profile(
        "rgb", whitepoint=white, primaries=primaries, transferfunction=light
    )


@cache
def _srgb_profile() -> bytes:
    return imagecodecs.cms_profile("srgb")
