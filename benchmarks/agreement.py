"""Agreement with two studies that no model here was fitted on.

    python -m benchmarks.agreement RATED

RATED is the folder that contains mucped23 and avt_uhd.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

from iqaserve.scoring.text import aligned
from scripts.rated import read_manifest, scored

METRICS = ["quality", "ssimulacra2"]


def by_method(table, metric):
    """The rank correlation of each encoder setting's mean score with its published Elo rating."""
    _, first, methods = np.unique(table.texts("method"), return_index=True, return_inverse=True)
    means = np.bincount(methods, table.numbers(metric)) / np.bincount(methods)
    return spearmanr(means, np.array(table.numbers("method_elo"))[first]).statistic


def by_vote(table, votes, metric):
    """The share of votes that went to the file with the higher score."""
    scores = dict(zip(table.texts("distorted"), table.numbers(metric), strict=True))
    a, b = (np.array([scores[name] for name in votes.texts(side)]) for side in "ab")
    for_a, for_b = (np.array(votes.numbers(f"votes_{side}")) for side in "ab")
    return np.where(a > b, for_a, for_b).sum() / (for_a + for_b).sum()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rated", type=Path)
    rated = parser.parse_args().rated
    jpegs = scored(rated / "mucped23/manifest.csv", METRICS)
    votes = read_manifest(rated / "mucped23/votes.csv")
    large = scored(rated / "avt_uhd/manifest.csv", METRICS, resize="distorted")
    dense = scored(rated / "avt_uhd/manifest.csv", METRICS, resize="distorted", density=2)
    columns = {
        "metric": METRICS,
        "MUCPED23 SROCC": [f"{by_method(jpegs, name):.3f}" for name in METRICS],
        "votes": [f"{by_vote(jpegs, votes, name):.1%}" for name in METRICS],
        "AVT SROCC": [
            f"{spearmanr(large.numbers(name), large.numbers('mos')).statistic:.3f}"
            for name in METRICS
        ],
        "at density 2": [
            f"{spearmanr(dense.numbers(name), dense.numbers('mos')).statistic:.3f}"
            for name in METRICS
        ],
    }
    print(aligned(columns))


if __name__ == "__main__":
    main()
