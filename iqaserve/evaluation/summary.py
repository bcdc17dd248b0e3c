"""A report as titled tables of text, for the terminal and the HTML page alike."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from iqaserve.evaluation.report import (
    Agreement,
    DatasetReport,
    Matrix,
    PooledReport,
    Significance,
    Subset,
)

ANALYSES = {
    "auc_different_similar": "Different/similar AUC",
    "c0": "Correct ranking, C0",
    "auc_better_worse": "Better/worse AUC",
}
_AGREEMENT = {"plcc": "PLCC", "srocc": "SROCC", "krocc": "KROCC", "rmse": "RMSE"}
_RESIDUALS = {
    "rmse_epsilon": "RMSE*",
    "outlier_ratio": "Outlier ratio",
    "outlier_distance": "Outlier distance",
    "kurtosis": "Kurtosis",
    "jarque_bera": "Jarque-Bera",
}
_TESTS = {
    "f": "F-test",
    "delong": "DeLong",
    "hanley_mcneil": "Hanley-McNeil",
    "fisher": "Fisher",
    "z": "z-test",
}

Cell = str | int | float | None


@dataclass(frozen=True)
class Listing:
    title: str
    header: list[str]
    rows: list[list[str]]

    def columns(self) -> dict[str, list[str]]:
        return {title: cells for title, *cells in zip(self.header, *self.rows, strict=True)}


def listing(title: str, header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Listing:
    """Columns without any value are dropped."""
    kept = [i for i in range(len(header)) if any(row[i] is not None for row in rows)]
    return Listing(title, [header[i] for i in kept], [[_text(r[i]) for i in kept] for r in rows])


def heading(part: DatasetReport | PooledReport) -> str:
    if isinstance(part, PooledReport):
        return f"Pooled: {', '.join(part.datasets)}"
    better = f"{part.subjective_direction} {part.subjective} is better"
    return f"{part.name}: {part.count:,} rows, {better}"


def listings(part: DatasetReport | PooledReport) -> Iterator[Listing]:
    if isinstance(part, DatasetReport):
        yield listing(
            "Agreement",
            ["Metric", "Better", *_AGREEMENT.values()],
            [[name, m.direction, *_fields(m, _AGREEMENT)] for name, m in part.metrics.items()],
        )
        yield listing(
            "Residuals",
            ["Metric", *_RESIDUALS.values()],
            [[name, *_fields(m, _RESIDUALS)] for name, m in part.metrics.items()],
        )
    if part.pairs:
        yield listing(
            f"ROC analysis: {part.pairs.different:,} different and "
            f"{part.pairs.similar:,} similar pairs",
            ["Metric", *ANALYSES.values(), "Threshold"],
            [
                [name, *_fields(m.roc, ANALYSES), m.roc.threshold]
                for name, m in part.metrics.items()
                if m.roc
            ],
        )
    if len(part.metrics) > 1:
        yield _wins(part.significance)
    if isinstance(part, DatasetReport):
        yield from _subsets("Group", part.groups)
        yield from _subsets("Ratings", part.ranges)


def matrices(significance: Significance) -> dict[str, Matrix]:
    titles = {"f_test": "Residual variance", **ANALYSES}
    return {
        f"{title} ({_TESTS[matrix.test]})": matrix
        for field, title in titles.items()
        if (matrix := getattr(significance, field))
    }


def _wins(significance: Significance) -> Listing:
    found = matrices(significance)

    def tally(verdicts: list[int]) -> str:
        return f"{verdicts.count(1)} : {verdicts.count(-1)}"

    return listing(
        "Significant wins : losses against the other metrics",
        ["Metric", *found],
        [
            [name, *(tally(matrix.verdicts[row]) for matrix in found.values())]
            for row, name in enumerate(significance.metrics)
        ],
    )


def _subsets(kind: str, subsets: list[Subset]) -> Iterator[Listing]:
    def row(subset: Subset, name: str, found: Agreement) -> list[Cell]:
        return [subset.name or "(none)", name, subset.count, *_fields(found, _AGREEMENT)]

    if subsets:
        rows = [row(subset, *entry) for subset in subsets for entry in subset.metrics.items()]
        yield listing(f"By {kind.lower()}", [kind, "Metric", "Rows", *_AGREEMENT.values()], rows)


def _fields(record: object, names: Mapping[str, str]) -> list[Cell]:
    return [getattr(record, name) for name in names]


def _text(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.4f}" if cell == 0 or 1e-3 <= abs(cell) < 1e6 else f"{cell:.3e}"
    return "-" if cell is None else str(cell)
