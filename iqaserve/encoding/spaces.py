"""The colour spaces that files are written in."""

from typing import NamedTuple


class Space(NamedTuple):
    # The code points of ITU-T H.273.
    primaries: int
    transfer: int
    # For YCbCr.
    matrix: int
    bits: int

    @property
    def is_hdr(self) -> bool:
        return self.bits > 8


SRGB, DISPLAY_P3 = Space(1, 13, 6, 8), Space(12, 13, 6, 8)
PQ, HLG = Space(9, 16, 9, 10), Space(9, 18, 9, 10)
