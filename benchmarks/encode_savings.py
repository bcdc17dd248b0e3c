"""What choosing a setting for each image saves against one fixed setting, by people's ratings.

    python -m benchmarks.encode_savings CID22/manifest.csv

Each file's `quality` comes from a model that was fitted without its scene.

For each reference the search takes the smallest rated file whose score meets the target. People
rate only some of these as high as was wanted. The fixed setting is the one that gets as many
references to that rating, interpolated between the settings that were rated.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np

from iqaserve.scoring.text import aligned
from scripts.fit_quality import Study

ENCODERS = {"aom_s7": "AVIF", "cld_webp": "WebP", "mozjpeg": "mozjpeg"}
# Each target, and the rating that is wanted. A higher target leaves a margin for the score's error.
TARGETS = ((60, 60), (70, 70), (75, 70), (80, 80))


def tables(rows, folder):
    """Bytes, ratings and scores by reference and setting, and each reference's scene."""
    by_reference = defaultdict(dict)
    for row in rows:
        size = (folder / row["distorted"]).stat().st_size
        values = size, float(row["mcos"]), row["quality"]
        by_reference[row["scene"], row["reference"]][row["setting"]] = values
    settings = sorted({row["setting"] for row in rows})
    whole = {key: each for key, each in by_reference.items() if len(each) == len(settings)}
    values = np.array([[each[setting] for setting in settings] for each in whole.values()])
    values = values[:, np.argsort(values[..., 0].sum(axis=0))]
    return values, np.array([scene for scene, _ in whole])


def saving(values, target, rating):
    """The share saved of all bytes and of a typical file, and how many reach the rating."""
    sizes, ratings, scores = values.transpose(2, 0, 1)
    passing = np.where(scores >= target, sizes, np.inf)
    chosen = np.where(np.isfinite(passing).any(axis=1), passing.argmin(axis=1), scores.argmax(1))
    picked = np.arange(len(chosen)), chosen
    reached = int((ratings[picked] >= rating).sum())

    counts = np.maximum.accumulate((ratings >= rating).sum(axis=0))
    enough = min(int(np.searchsorted(counts, reached)), len(counts) - 1)
    around = np.s_[max(enough - 1, 0) : enough + 1]

    def saved(log_mean):
        fixed = np.interp(reached, counts[around], log_mean(sizes)[around])
        return 1 - np.exp(log_mean(sizes[picked]) - fixed)

    return saved(lambda x: np.log(x.mean(0))), saved(lambda x: np.log(x).mean(0)), reached


def interval(values, scenes, target, rating):
    """A 95 % bootstrap interval over scenes."""
    groups = [np.flatnonzero(scenes == scene) for scene in np.unique(scenes)]
    draws = np.random.default_rng(0).integers(len(groups), size=(1000, len(groups)))
    samples = (values[np.concatenate([groups[n] for n in draw])] for draw in draws)
    found = [saving(sample, target, rating)[0] for sample in samples]
    return np.percentile(found, [2.5, 97.5])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifest", type=Path)
    arguments = parser.parse_args()
    study = Study(arguments.manifest)
    rows = [
        dict(zip(study.table.columns, cells, strict=True)) | {"quality": quality}
        for cells, quality in zip(study.table.rows, study.out_of_fold(), strict=True)
    ]
    columns = defaultdict(list)
    for encoder, title in ENCODERS.items():
        own = [row for row in rows if row["encoder"] == encoder]
        values, scenes = tables(own, arguments.manifest.parent)
        for target, rating in TARGETS:
            saved, typical, reached = saving(values, target, rating)
            low, high = interval(values, scenes, target, rating)
            columns["encoder"].append(title)
            columns["target"].append(str(target))
            columns["rating"].append(str(rating))
            columns["rated that high"].append(f"{reached} of {len(values)}")
            columns["bytes saved"].append(f"{saved:.0%}")
            columns["95 % interval"].append(f"{low:.0%} to {high:.0%}")
            columns["geometric mean"].append(f"{typical:.0%}")
    print(aligned(columns))


if __name__ == "__main__":
    main()
