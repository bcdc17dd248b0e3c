"""ICC profiles made on the spot, and the colour arithmetic that they should agree with."""

import itertools
import struct

import imagecodecs
import numpy as np

D65 = (0.3127, 0.329)
SRGB = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06)
P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06)
ADOBE = (0.64, 0.33, 0.21, 0.71, 0.15, 0.06)
BT2020 = (0.708, 0.292, 0.17, 0.797, 0.131, 0.046)


def light_of(level):
    return np.where(level <= 0.04045, level / 12.92, ((level + 0.055) / 1.055) ** 2.4)


def level_of(light):
    light = light.clip(0, 1)
    return 255 * np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def to_xyz(primaries):
    x, y = np.reshape([*primaries, *D65], (4, 2)).T
    xyz = np.array([x / y, np.ones(4), (1 - x - y) / y])
    return xyz[:, :3] * np.linalg.solve(xyz[:, :3], xyz[:, 3])


def shown(levels, primaries, gamma=None):
    """Levels from 0 to 1 in this space, as unrounded sRGB levels."""
    light = levels**gamma if gamma else light_of(levels)
    return level_of(light @ np.linalg.solve(to_xyz(SRGB), to_xyz(primaries)).T)


def rgb_profile(primaries, gamma=None, points=1024):
    table = light_of(np.linspace(0, 1, points)).astype(np.float32)
    curve = {"gamma": gamma} if gamma else {"transferfunction": table}
    return imagecodecs.cms_profile("rgb", whitepoint=D65, primaries=primaries, **curve)


def assembled(kind, space, connection, tags):
    start = 132 + 12 * len(tags)
    table, bodies = b"", b""
    for name, body in tags.items():
        table += struct.pack(">4sII", name, start + len(bodies), len(body))
        bodies += body + bytes(-len(body) % 4)
    fields = (start + len(bodies), 2 << 24, kind, space, connection, b"acsp", 63190, 65536, 54061)
    header = struct.pack(">I4xI4s4s4s12x4s28x3I48x", *fields)
    return header + struct.pack(">I", len(tags)) + table + bodies


def grey_profile(gamma):
    curve = struct.pack(">4s4xIH", b"curv", 1, round(gamma * 256))
    return assembled(b"mntr", b"GRAY", b"XYZ ", {b"kTRC": curve})


def cmyk_profile():
    """A press whose coloured inks are invisible: lightness falls evenly with black."""
    corners = itertools.product((0, 1), repeat=4)
    lab = b"".join(bytes([255 * (1 - black), 128, 128]) for *_, black in corners)
    head = struct.pack(">4s4xBBBx9i", b"mft1", 4, 3, 2, *np.eye(3, dtype=int).ravel() << 16)
    table = head + bytes(range(256)) * 4 + lab + bytes(range(256)) * 3
    return assembled(b"prtr", b"CMYK", b"Lab ", {b"A2B0": table})
