"""Writes the example table of the page's Evaluate view: `python -m scripts.make_example_ratings`.

The scores are real. The ratings are made up from each distortion's strength and seeded noise, so
the table shows how an evaluation works and says nothing about which metric is better.
"""

import csv
import io
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image, ImageFilter

import iqaserve

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "tests" / "data" / "conformance"
TABLE = ROOT / "examples" / "made-up-ratings.csv"
PHOTOGRAPHS = ["astronaut_512x512", "chelsea_451x300", "coffee_600x400", "rocket_333x257"]
METRICS = ["quality", "ssimulacra2", "mad", "ssim", "psnr"]
# One for each strength, from the faintest to the strongest.
RATINGS = [4.6, 4.0, 3.2, 2.3, 1.5]
OBSERVERS = 20


def compressed(format_name: str) -> Callable[[Image.Image, float], Image.Image]:
    def compress(image: Image.Image, setting: float) -> Image.Image:
        file = io.BytesIO()
        image.save(file, format_name, quality=int(setting))
        return Image.open(file)

    return compress


def blurred(image: Image.Image, radius: float) -> Image.Image:
    return image.filter(ImageFilter.GaussianBlur(radius))


DISTORTIONS = {
    "jpeg": (compressed("JPEG"), [90.0, 70, 45, 25, 12]),
    "webp": (compressed("WEBP"), [90.0, 72, 45, 20, 5]),
    "blur": (blurred, [0.3, 0.45, 0.65, 0.9, 1.4]),
}


def main() -> None:
    random = np.random.default_rng(0)
    with TABLE.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["reference", "distortion", "mos", "mos_std", "n_observers", *METRICS])
        for photograph in PHOTOGRAPHS:
            reference = Image.open(SAMPLES / f"{photograph}.png").convert("RGB")
            for name, (distort, settings) in DISTORTIONS.items():
                for setting, rating in zip(settings, RATINGS, strict=True):
                    found = iqaserve.score(reference, distort(reference, setting), METRICS)
                    votes = np.clip(np.round(random.normal(rating, 0.8, OBSERVERS)), 1, 5)
                    mos = [f"{votes.mean():.2f}", f"{votes.std(ddof=1):.2f}", OBSERVERS]
                    scores = [f"{found.metrics[metric].score:.4f}" for metric in METRICS]
                    writer.writerow([photograph.partition("_")[0], name, *mos, *scores])


if __name__ == "__main__":
    main()
