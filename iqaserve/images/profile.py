"""A Display P3 profile of under 500 bytes, for the formats that have no shorter tag."""

import struct
from collections.abc import Iterable

# The primaries as XYZ, adapted to the profile connection space's white by Bradford's method.
_D50 = (0.9642, 1.0, 0.8249)
_RED, _GREEN = (0.515121, 0.241196, -0.001053), (0.291977, 0.692245, 0.041885)
_BLUE = (0.157104, 0.066574, 0.784073)
_D65_TO_D50 = (
    *(1.047882, 0.022919, -0.050201),
    *(0.029587, 0.990479, -0.017059),
    *(-0.009232, 0.015076, 0.751678),
)
_SRGB_CURVE = (2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045)


def display_p3_profile() -> bytes:
    curve = b"para" + struct.pack(">4xH2x", 3) + _fixed(_SRGB_CURVE)
    points = {b"wtpt": _D50, b"rXYZ": _RED, b"gXYZ": _GREEN, b"bXYZ": _BLUE}
    tags = {b"desc": _text("P3"), b"cprt": _text("CC0")}
    tags |= {b"chad": b"sf32" + bytes(4) + _fixed(_D65_TO_D50)}
    tags |= {name: b"XYZ " + bytes(4) + _fixed(point) for name, point in points.items()}
    tags |= dict.fromkeys([b"rTRC", b"gTRC", b"bTRC"], curve)

    start, table, bodies = 132 + 12 * len(tags), b"", b""
    for name, body in tags.items():
        if body not in bodies:
            bodies += body + bytes(-len(body) % 4)
        table += struct.pack(">4sII", name, start + bodies.index(body), len(body))
    kind = 0x0420_0000, b"mntrRGB XYZ ", 2026, 1, 1, b"acsp"
    header = struct.pack(">I4xI12s3H6x4s28x12s48x", start + len(bodies), *kind, _fixed(_D50))
    return header + struct.pack(">I", len(tags)) + table + bodies


def _fixed(numbers: Iterable[float]) -> bytes:
    return b"".join(struct.pack(">i", round(65536 * number)) for number in numbers)


def _text(words: str) -> bytes:
    return struct.pack(">4s4xII4sII", b"mluc", 1, 12, b"enUS", 2 * len(words), 28) + words.encode(
        "utf-16-be"
    )
