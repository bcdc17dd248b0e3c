"""A labelled contact sheet: one row for each level."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from iqaserve.kernels.arrays import Pixels
from iqaserve.synthesis.results import REFERENCE
from iqaserve.synthesis.synthesize import Synthesis

# Larger images are shrunk to fit; smaller ones keep their size, in a cell that fits the labels.
LARGEST_TILE = 512
LEAST_CELL_WIDTH = 200
GAP = 10
FONT_SIZE = 14
LINE = 18
LABEL = 4 * LINE + 6


def contact_sheet(synthesis: Synthesis) -> Pixels:
    """Each row: the reference, the initial image, and the best and worst image of both pairs."""
    rows = _captions(synthesis)
    tiles = {name: _tile(image) for name, image in synthesis.images.items()}
    width, height = tiles[REFERENCE].size
    across, down = max(width, LEAST_CELL_WIDTH) + GAP, height + LABEL + GAP
    sheet = Image.new("L", (GAP + across * len(rows[0]), GAP + down * len(rows)), 255)
    draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(FONT_SIZE)
    for row, captions in enumerate(rows):
        for column, (name, lines) in enumerate(captions.items()):
            left, top = GAP + column * across, GAP + row * down
            sheet.paste(tiles[name], (left, top))
            for number, line in enumerate(lines):
                place = (left, top + height + 4 + number * LINE)
                draw.text(place, line, fill=0 if number < 2 else 80, font=font)
    return np.array(sheet)


def _tile(pixels: Pixels) -> Image.Image:
    tile = Image.fromarray(pixels)
    tile.thumbnail((LARGEST_TILE, LARGEST_TILE), Image.Resampling.LANCZOS)
    return tile


def _captions(synthesis: Synthesis) -> list[dict[str, list[str]]]:
    """For each row, the lines of text under each image, by the image's name."""
    height, width = synthesis.images[REFERENCE].shape
    shown = ", shown smaller" if max(height, width) > LARGEST_TILE else ""
    rows = []
    for initial in synthesis.summary.initial:
        noise = [f"Level {initial.level}: initial image", f"noise of variance {2**initial.level}"]
        row = {
            REFERENCE: ["Reference", f"{width} x {height}{shown}"],
            initial.name: noise + _values(initial.values),
        }
        for stimulus in synthesis.summary.stimuli:
            if stimulus.level == initial.level:
                roles = [f"{stimulus.goal.title()} {stimulus.varied}", f"{stimulus.held} held"]
                row[stimulus.name] = roles + _values(stimulus.values)
        rows.append(row)
    return rows


def _values(values: dict[str, float]) -> list[str]:
    return [f"{metric} = {value:.5g}" for metric, value in values.items()]
