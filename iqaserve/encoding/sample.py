"""A few tiles that stand in for a large picture, so that a search can be rehearsed cheaply."""

import numpy as np

from iqaserve.kernels.arrays import Array, Pixels

# A smaller picture is searched as quickly by itself.
LEAST_PIXELS = 1_500_000
_SIDE, _COLUMNS = 128, 4
# Encoders smear one tile into the next. So each is encoded with this much around it, which is cut
# off before scoring. It is a whole block, which keeps the picture's own grid.
_MARGIN = 16
_ROWS, _PIXELS_FOR_A_ROW = (3, 6), 2_000_000


def mosaic_of(pixels: Pixels) -> Pixels | None:
    """Tiles with their margins, chosen evenly by their detail. None if there are too few."""
    height, width = pixels.shape[:2]
    if height * width < LEAST_PIXELS or min(height, width) < _SIDE + 2 * _MARGIN:
        return None
    inside = _tiles(pixels[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN], _SIDE)
    green = inside[:, :, ::4, :, 1].astype(np.int16)
    detail = np.abs(np.diff(green)).mean(axis=(2, 3))
    # A plain background counts for nothing in a score.
    ranked = np.argsort(detail, axis=None, kind="stable")[np.count_nonzero(detail == 0) :]
    count = _COLUMNS * int(np.clip(height * width // _PIXELS_FOR_A_ROW, *_ROWS))
    if len(ranked) < count:
        return None
    chosen = ranked[(2 * np.arange(count) + 1) * len(ranked) // (2 * count)]
    corners = _SIDE * np.transpose(np.unravel_index(chosen, detail.shape))
    side = _SIDE + 2 * _MARGIN
    tiles = np.array([pixels[top:, left:][:side, :side] for top, left in corners])
    return _joined(tiles.reshape(-1, _COLUMNS, *tiles.shape[1:]))


def without_margins(mosaic: Pixels) -> Pixels:
    return _joined(_tiles(mosaic, _SIDE + 2 * _MARGIN)[:, :, _MARGIN:-_MARGIN, _MARGIN:-_MARGIN])


def _tiles(pixels: Array, side: int) -> Array:
    """Indexed by row and column. What is left over at the right and the bottom is dropped."""
    rows, columns = pixels.shape[0] // side, pixels.shape[1] // side
    return (
        pixels[: rows * side, : columns * side]
        .reshape(rows, side, columns, side, -1)
        .swapaxes(1, 2)
    )


def _joined(tiles: Array) -> Pixels:
    rows, columns, side = tiles.shape[:3]
    return tiles.swapaxes(1, 2).reshape(rows * side, columns * side, -1)
