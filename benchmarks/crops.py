"""The time that resize=auto adds to a default job, as a share of that job with resize=reference.

python -m benchmarks.crops [IMAGE...]

Given images, it instead scores the lossless thumbnails that Pillow, libvips and ImageMagick make
of them, in every way that the tests know, and measures how exactly crops of them are found.
"""

import argparse
import io
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

import iqaserve
from benchmarks.timing import label, least_times, photograph, print_table
from iqaserve.images.compose import flattened
from iqaserve.images.decode import decode
from iqaserve.images.render import pixels_png
from iqaserve.scoring.matching import match
from tests.thumbnails import PROGRAMS

# The reference's size and the candidate's.
SIZES = (((640, 480), (240, 240)), ((1920, 1080), (640, 480)), ((4000, 3000), (800, 800)))


def zoomed(zoom, image, size):
    scale = min(image.width / size[0], image.height / size[1]) / zoom
    x, y = 0.1 * image.width, 0.3 * image.height
    return image.resize(size, box=(x, y, x + scale * size[0], y + scale * size[1]))


CASES = {
    "Scaled": ImageOps.contain,
    "Cover crop": partial(ImageOps.fit, centering=(0.3, 0.3)),
    "Letterbox": ImageOps.pad,
    "Zoomed 2 times": partial(zoomed, 2),
    "Zoomed 6 times": partial(zoomed, 6),
    "No match": lambda image, size: ImageOps.fit(image.rotate(90), size),
}


def as_jpeg(image, quality):
    file = io.BytesIO()
    image.save(file, "JPEG", quality=quality)
    return file.getvalue()


def added_share(reference, candidate):
    job = partial(iqaserve.score, reference, candidate, threads=1)
    plain, auto = least_times(*(partial(job, resize=r) for r in ("reference", "auto")), runs=3)
    return f"{auto / plain - 1:+.0%} of {1000 * plain:.0f} ms".replace("%", " %")


def print_scores(paths):
    rng, lines = np.random.default_rng(0), []
    for program, recipes in PROGRAMS.items():
        scores = []
        for data in map(Path.read_bytes, paths):
            for make in recipes.values():
                thumbnail = make(data, *rng.integers(100, 320, 2).tolist())
                found = iqaserve.score(data, thumbnail, "quality", resize="auto", maps="none")
                is_matched = not found.resized or found.resized.matched
                scores.append(found.metrics["quality"].score if is_matched else 0)
        figures = len(scores), sum(s >= 85 for s in scores), np.median(scores), min(scores)
        lines.append((program, *(f"{figure:.0f}" for figure in figures)))
    print_table(("Program", "Thumbnails", "85 or more", "Median", "Lowest"), lines)


def print_places(paths):
    """Squares at random places and zooms of up to 8, scaled by 0.7 to 3."""
    rng, errors = np.random.default_rng(0), {"Lossless": [], "JPEG 75": [], "JPEG 15": []}
    for path in paths:
        reference = decode(path.read_bytes())
        image = Image.fromarray(flattened(reference, "ffffff"))
        for _ in range(4):
            side = min(image.size) / 8 ** rng.uniform()
            x, y = rng.uniform(0, np.subtract(image.size, side))
            width = max(48, round(side / rng.uniform(0.7, 3)))
            crop = image.resize((width, width), box=(x, y, x + side, y + side))
            files = pixels_png(np.array(crop)), as_jpeg(crop, 75), as_jpeg(crop, 15)
            for found, data in zip(errors.values(), files, strict=True):
                place = match(reference, decode(data), "ffffff")
                error = np.abs(np.subtract(place.cut.region, (x, y, side, side))).max()
                found.append(np.inf if place.failure else error * width / side)
    print_table(
        ("Crop", "Crops", "Within half a pixel", "Median error"),
        (
            (name, str(len(found)), str(sum(np.less(found, 0.5))), f"{np.median(found):.3f}")
            for name, found in errors.items()
        ),
    )


def print_times():
    columns = []
    for size, small in SIZES:
        image = Image.fromarray(photograph(*size))
        candidates = (as_jpeg(make(image, small), 75) for make in CASES.values())
        columns.append(list(map(partial(added_share, as_jpeg(image, 92)), candidates)))
    titles = [f"{label(size)} to {label(small)}" for size, small in SIZES]
    print_table(("Candidate", *titles), zip(CASES, *columns, strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path, nargs="*")
    if paths := parser.parse_args().images:
        print_scores(paths)
        print_places(paths)
    else:
        print_times()


if __name__ == "__main__":
    main()
