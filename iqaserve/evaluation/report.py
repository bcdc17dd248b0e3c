"""What an evaluation finds. The gateway publishes these models, so they import nothing heavy."""

from typing import Literal

from pydantic import Field

from iqaserve.calibration.curve import Curve, MappingName, Model
from iqaserve.calibration.model import Direction


class Interval(Model):
    """A 95 % confidence interval."""

    low: float
    high: float


class Agreement(Model):
    """How well one metric's scores follow the ratings. What cannot be computed is null."""

    srocc: float | None = Field(None, description="Spearman; positive in the metric's direction.")
    srocc_interval: Interval | None = None
    krocc: float | None = Field(None, description="Kendall's tau-b, signed as `srocc`.")
    plcc: float | None = Field(None, description="Pearson, after the mapping.")
    plcc_interval: Interval | None = None
    rmse: float | None = Field(None, description="After the mapping, on the ratings' scale.")
    rmse_epsilon: float | None = Field(
        None, description="The RMSE after subtracting each rating's 95 % margin from its error."
    )
    outlier_ratio: float | None = Field(None, description="The share of errors over 2 `std`.")
    outlier_distance: float | None = Field(None, description="The sum of their excess over that.")
    residual_variance: float | None = None
    kurtosis: float | None = Field(None, description="Of the residuals; 3 if they are normal.")
    jarque_bera: float | None = None
    jarque_bera_p: float | None = Field(None, description="Small if the residuals are not normal.")
    curve: Curve | None = Field(None, description="The fitted mapping.")


class Roc(Model):
    """Krasula's analysis of all pairs of rows."""

    auc_different_similar: float | None = Field(
        description="How well a difference in score tells pairs that people rated differently from "
        "those they rated alike. Null if there are no similar pairs."
    )
    auc_different_similar_interval: Interval | None
    threshold: float | None = Field(description="5 % of similar pairs differ by a greater score.")
    c0: float = Field(description="The share of different pairs that the metric ranks correctly.")
    c0_interval: Interval
    auc_better_worse: float = Field(description="How well it tells the better from the worse.")
    auc_better_worse_interval: Interval


class MetricReport(Agreement):
    direction: Direction = Field(description="Which scores are better, as found in the data.")
    roc: Roc | None = None


class Matrix(Model):
    """Each metric against each other, in the order of `Significance.metrics`."""

    test: Literal["f", "delong", "hanley_mcneil", "fisher", "z"]
    p_values: list[list[float]] = Field(description="Before any correction for many comparisons.")
    verdicts: list[list[int]] = Field(
        description="1 if the row's metric is significantly better than the column's, "
        "-1 if it is worse, else 0."
    )


class Significance(Model):
    metrics: list[str]
    f_critical: float | None = Field(None, description="A greater ratio of variances counts.")
    f_test: Matrix | None = Field(None, description="On the residual variances.")
    auc_different_similar: Matrix | None = None
    auc_better_worse: Matrix | None = None
    c0: Matrix | None = None


class PairCounts(Model):
    method: Literal["z_score", "tukey_hsd", "mixed"]
    different: int
    similar: int


class Subset(Model):
    """Some of a table's rows, with a mapping fitted to them alone."""

    name: str
    count: int
    metrics: dict[str, Agreement]
    significance: Significance


class DatasetReport(Model):
    name: str
    count: int = Field(description="The rows that were used.")
    skipped: int = Field(description="The rows that lack a rating or a score.")
    missing: dict[str, int] = Field(description="The number of missing values in each column.")
    subjective: str = Field(description="The column of ratings.")
    subjective_direction: Direction = Field(description="Which ratings are better.")
    metrics: dict[str, MetricReport]
    significance: Significance
    pairs: PairCounts | None
    groups: list[Subset]
    ranges: list[Subset]
    notes: list[str] = Field(description="What was assumed, and what was left out and why.")


class PooledMetric(Model):
    roc: Roc


class PooledReport(Model):
    """The ROC analysis of several tables together. Pairs are formed only within each."""

    datasets: list[str]
    count: int
    pairs: PairCounts
    metrics: dict[str, PooledMetric]
    significance: Significance


class Report(Model):
    format_version: Literal[1] = 1
    mapping: MappingName
    confidence: float
    datasets: list[DatasetReport]
    pooled: PooledReport | None = Field(description="Null unless two tables or more have pairs.")
    notes: list[str]
    plots: dict[str, str] = Field(
        description="Where each PNG is. A name is `scatter`, `bars`, `roc` or `significance`, "
        "a hyphen, and the table's position from 0 or `pooled`."
    )

    def parts(self) -> dict[str, DatasetReport | PooledReport]:
        """Each table and the pool, under the endings of their plots' names."""
        tables = {str(position): dataset for position, dataset in enumerate(self.datasets)}
        return {**tables, "pooled": self.pooled} if self.pooled else {**tables}
