"""Rated pairs with their scores, for the scripts that fit the built-in models."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import isotonic_regression

import iqaserve
from iqaserve.calibration.model import Calibration
from iqaserve.kernels.arrays import Array
from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.tables.reading import read_table
from iqaserve.tables.table import Table
from iqaserve.tables.writing import csv_text

AGREEMENT = 0.9


def scored_argument(description: str | None, metrics: Sequence[str]) -> Table:
    """The manifest that a script's command line names, with its scores."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("manifest", type=Path)
    parser.add_argument("--scores", type=Path, help="keep the table of scores here")
    arguments = parser.parse_args()
    table = scored(arguments.manifest, metrics)
    if arguments.scores:
        arguments.scores.write_text(as_csv(table))
    return table


def scored(manifest: Path, metrics: Sequence[str]) -> Table:
    """The manifest with a column for each metric, and one for each component of `quality`.

    A metric that has its column already is not scored again.
    """
    table = read_table(manifest.read_bytes(), manifest.name)
    missing = [name for name in metrics if table.find(name) is None]
    if not missing:
        return table
    added: dict[str, list[object]] = {}
    references = table.texts("reference")
    for name in dict.fromkeys(references):
        reference = iqaserve.Reference(manifest.parent / name, threads=1)
        for row, distorted in enumerate(table.texts("distorted")):
            if references[row] == name:
                found = reference.score(manifest.parent / distorted, missing, maps="none").metrics
                cells = {metric: result.score for metric, result in found.items()}
                if "quality" in found:
                    cells |= {f"quality_{n}": v for n, v in found["quality"].components.items()}
                for column, value in cells.items():
                    added.setdefault(column, [None] * len(references))[row] = value
    return with_columns(table, added)


def with_columns(table: Table, added: dict[str, list[object]]) -> Table:
    columns = {name: list[object](table.texts(name)) for name in table.columns} | added
    text = csv_text(list(columns), zip(*columns.values(), strict=True))
    return read_table(text.encode(), table.name)


def as_csv(table: Table) -> str:
    return csv_text(table.columns, table.rows)


def quality_inputs(table: Table) -> dict[str, Array]:
    names = CATALOGUE["quality"].components
    return {name: np.array(table.numbers(f"quality_{name}")) for name in names}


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


def save(calibration: Calibration) -> None:
    path = Path(iqaserve.__file__).with_name("calibration") / f"{calibration.name}.json"
    path.write_text(calibration.model_dump_json(indent=1) + "\n")
    print(f"Wrote {path}")
