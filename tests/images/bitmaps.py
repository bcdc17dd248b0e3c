"""BMP files in the layouts that Pillow does not write."""

import struct

import numpy as np

from tests.images.files import RGBA

PALETTE = np.random.default_rng(0).integers(0, 256, (16, 3), np.uint8)


def bmp(body, width, height, bits, compression=0, header=40, masks=(), palette=()):
    if header == 12:
        info = struct.pack("<IHHHH", header, width, height, 1, bits)
    else:
        fields = header, width, height, 1, bits, compression, len(palette)
        info = struct.pack("<IiiHHI12xI4x", *fields)[:header]
    info = (info + struct.pack(f"<{len(masks)}I", *masks)).ljust(header, b"\0")
    info += b"".join(bytes(color[::-1]) + bytes(header != 12) for color in palette)
    return b"BM" + struct.pack("<I4xI", 14 + len(info) + len(body), 14 + len(info)) + info + body


def padded(rows):
    return b"".join(row.tobytes() + bytes(-row.nbytes % 4) for row in rows)


def with_fields(bits, masks, header=108, compression=3):
    """A file, and the levels from 0 to 255 that it stands for."""
    words, levels = np.zeros(RGBA.shape[:2], np.uint32), []
    for channel, mask in enumerate(masks):
        lowest = mask & -mask
        values = np.rint(RGBA[..., channel] / 255 * (mask // lowest)).astype(np.uint32)
        words |= values * lowest
        levels.append(values * (255 / (mask // lowest)))
    body = padded(words.astype(f"<u{bits // 8}")[::-1])
    return bmp(body, 75, 53, bits, compression, header, masks if compression else ()), np.dstack(
        levels
    )


def indexed(indices, bits, header=40):
    rows = np.unpackbits(indices[..., None], axis=2)[..., -bits:].reshape(len(indices), -1)
    body, (height, width) = padded(np.packbits(rows, axis=1)[::-1]), indices.shape
    return bmp(body, width, height, bits, header=header, palette=PALETTE[: 1 << bits])


# Bottom row first: a run and three literal pixels, a jump over two pixels, then a short row.
RUNS = {
    8: bytes([2, 1, 0, 3, 2, 3, 4, 0, 0, 0, 0, 2, 2, 0, 3, 5, 0, 0, 1, 6, 0, 1]),
    4: bytes([2, 0x11, 0, 3, 0x23, 0x40, 0, 0, 0, 2, 2, 0, 3, 0x55, 0, 0, 1, 0x60, 0, 1]),
}
RUN_INDICES = np.array([[6, -1, -1, -1, -1], [-1, -1, 5, 5, 5], [1, 1, 2, 3, 4]])


def run_length(bits):
    return bmp(RUNS[bits], 5, 3, bits, compression=1 if bits == 8 else 2, palette=PALETTE)
