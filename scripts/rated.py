"""Rated pairs with their scores, for the scripts that fit the built-in models."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

import iqaserve
from iqaserve.calibration.model import Calibration, load_built_in
from iqaserve.kernels.arrays import Array
from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.tables.reading import read_table
from iqaserve.tables.table import Table
from iqaserve.tables.writing import csv_text

AGREEMENT = 0.9


def manifest_argument(description: str | None) -> Path:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("manifest", type=Path)
    return Path(parser.parse_args().manifest)


def read_manifest(manifest: Path) -> Table:
    return read_table(manifest.read_bytes(), manifest.name)


def scored(manifest: Path, metrics: Sequence[str], **options: Any) -> Table:
    """The manifest with a column for each metric."""
    table = read_manifest(manifest)
    references = table.texts("reference")
    added: dict[str, list[object]] = {metric: [None] * len(references) for metric in metrics}
    for name in dict.fromkeys(references) if metrics else ():
        reference = iqaserve.Reference(manifest.parent / name, threads=1)
        for row, distorted in enumerate(table.texts("distorted")):
            if references[row] == name:
                found = reference.score(
                    manifest.parent / distorted, metrics, maps="none", **options
                ).metrics
                for metric, result in found.items():
                    added[metric][row] = result.score
    return with_columns(table, added)


def with_columns(table: Table, added: dict[str, list[object]]) -> Table:
    columns = {name: list[object](table.texts(name)) for name in table.columns} | added
    text = csv_text(list(columns), zip(*columns.values(), strict=True))
    return read_table(text.encode(), table.name)


def as_csv(table: Table) -> str:
    return csv_text(table.columns, table.rows)


def tie_threshold(table: Table, metric: str, ratings: Array) -> float | None:
    """The difference in score at which the metric orders two images as people do 9 times in 10.

    The pairs have the same reference. Higher `ratings` are better.
    """
    sign = 1 if CATALOGUE[metric].direction == "higher" else -1
    scores, references = sign * np.array(table.numbers(metric)), np.array(table.texts("reference"))
    first, second = np.nonzero(np.triu(references[:, None] == references, 1))
    by_metric, by_people = scores[first] - scores[second], ratings[first] - ratings[second]
    by_metric, by_people = by_metric[by_people != 0], by_people[by_people != 0]
    order = np.argsort(np.abs(by_metric), kind="stable")
    share = isotonic_regression((by_metric * by_people > 0)[order].astype(float)).x
    reached = np.abs(by_metric)[order][share >= AGREEMENT]
    return float(reached[0]) if reached.size else None


def outdated(name: str) -> list[str]:
    """The metrics that a built-in calibration lacks, or has in an older version."""
    versions = {key: fitted.metric_version for key, fitted in load_built_in(name).metrics.items()}
    if stale := [key for key, metric in CATALOGUE.items() if versions.get(key) != metric.version]:
        return stale
    raise SystemExit(f"{name} is up to date. To fit a metric again, delete its entry.")


def save(calibration: Calibration) -> None:
    """Put these metrics into the built-in calibration, which keeps its others."""
    metrics = load_built_in(calibration.name).metrics | calibration.metrics
    calibration = calibration.model_copy(update={"metrics": {n: metrics[n] for n in CATALOGUE}})
    path = Path(iqaserve.__file__).with_name("calibration") / f"{calibration.name}.json"
    path.write_text(calibration.model_dump_json(indent=1) + "\n")
    print(f"Wrote {path}")
