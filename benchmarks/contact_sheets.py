"""Encodes varied assets to a target, and lays each chosen file beside its source to be looked at.

    python -m benchmarks.contact_sheets FOLDER [--target quality:70]

The search exploits any weakness of a metric, so look at these sheets after changing `quality`.
"""

import argparse
from pathlib import Path

from PIL import Image, ImageDraw

import iqaserve
from iqaserve.encoding.encoders import FORMATS
from iqaserve.encoding.options import DEFAULT_TARGET
from iqaserve.images.compose import flattened
from iqaserve.images.decode import decode
from tests.assets import mixed_assets
from tests.pictures import saved

CAPTION = 16


def sheet(pixels, target):
    """Each file whole, and under it the worst area of the first format, enlarged."""
    source = saved(pixels)
    encodes = iqaserve.encode(source, target, formats=list(FORMATS)).encodes
    files = {"source": source} | {f"{e.format} {e.setting}, {e.bytes:,} B": e.data for e in encodes}
    area = iqaserve.score(source, encodes[0].data, "quality").metrics["quality"].worst_area
    height, width = pixels.shape[:2]
    side = max(width, 192)
    page = Image.new("RGB", (len(files) * (side + 4), CAPTION + height + 196), "grey")
    for index, (title, data) in enumerate(files.items()):
        picture, left = Image.fromarray(flattened(decode(data), "ffffff")), index * (side + 4)
        ImageDraw.Draw(page).text((left, 2), title, "white")
        page.paste(picture, (left, CAPTION))
        if area:
            part = picture.crop((area.x, area.y, area.x + area.width, area.y + area.height))
            enlarged = part.resize((3 * part.width, 3 * part.height), Image.Resampling.NEAREST)
            page.paste(enlarged, (left, CAPTION + height + 4))
    return page


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--target", default=DEFAULT_TARGET)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name, pixels in mixed_assets().items():
        sheet(pixels, arguments.target).save(arguments.folder / f"{name}.png")


if __name__ == "__main__":
    main()
