"""Rated pairs with their scores, for the scripts that fit the built-in models."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

import iqaserve
from iqaserve.kernels.arrays import Array
from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.tables.reading import read_table
from iqaserve.tables.table import Table
from iqaserve.tables.writing import csv_text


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
