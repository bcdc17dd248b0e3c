"""GMSD, FSIM and FSIMc against the per-image values that their authors released for LIVE."""

import csv
import subprocess
import sys
from functools import lru_cache
from pathlib import Path

import pytest

from iqaserve.metrics.catalogue import select
from tests.metrics.conformance import Check, load

pytestmark = pytest.mark.corpus


def rows_of(path):
    with path.open(newline="") as table:
        return list(csv.DictReader(table))


def stem(row):
    return Path(row["distorted"]).with_suffix("")


def test_every_pair_gets_the_authors_released_values(corpus, tmp_path):
    subprocess.run([sys.executable, corpus / "rated/live/unpack.py", tmp_path], check=True)
    released = {stem(row): row for row in rows_of(corpus / "rated/tables/live.csv")}
    pairs = sorted(rows_of(tmp_path / "manifest.csv"), key=lambda row: row["reference"])
    assert pairs
    load_reference = lru_cache(1)(load)

    misses = {}
    for row in pairs:
        images = load_reference(tmp_path / row["reference"]), load(tmp_path / row["distorted"])
        for metric in select(["gmsd", "fsim", "fsimc"]):
            expected = float(released[stem(row)][f"{metric.name}_official"])
            check = Check(metric.name, metric.measure(*images).score, expected)
            if check.difference > check.tolerance:
                misses[row["distorted"], metric.name] = check
    assert not misses
