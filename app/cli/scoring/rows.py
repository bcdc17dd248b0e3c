"""Many pairs, from a manifest or from two folders, and what became of each."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from app.cli.scoring.lanes import Outcome, Pair
from app.cli.scoring.task import BAD_INPUT, exit_status
from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.scoring.files import JobError
from iqaserve.scoring.request import ScoreOptions, Threshold
from iqaserve.scoring.results import CandidateResult
from iqaserve.scoring.text import headline_first, number
from iqaserve.tables.table import Table


class Row(NamedTuple):
    # What reports call it: the distorted file, if there is one.
    name: str
    # Where an error message sends the user.
    place: str
    # An error if there is no pair to score.
    pair: Pair | JobError


@dataclass(frozen=True)
class Batch:
    # The columns that the CSV output starts with. It has a row for each of `rows`.
    table: Table
    rows: list[Row]
    # Every file that it reads or lists, none of which an output may overwrite.
    files: list[Path]
    from_folders: bool = False


class Miss(NamedTuple):
    """A threshold that was not met."""

    threshold: Threshold
    score: float | None

    def __str__(self) -> str:
        metric = CATALOGUE[self.threshold.metric]
        found = "has no score" if self.score is None else f"is {self.shown}"
        bound = "at least" if metric.direction == "higher" else "at most"
        return f"{metric.name} {found}, and must be {bound} {self.threshold.value:g}"

    @property
    def shown(self) -> str:
        return number(self.score, self.threshold.metric, [self.threshold])

    @property
    def size(self) -> float:
        """As a share of the metric's everyday range, so that different metrics can be ranked."""
        if self.score is None:
            return math.inf
        landmarks = CATALOGUE[self.threshold.metric].landmarks
        return abs((self.score - self.threshold.value) / (landmarks[-1] - landmarks[0]))


@dataclass(frozen=True)
class Entry:
    row: Row
    outcome: Outcome
    thresholds: list[Threshold]

    @property
    def error(self) -> JobError | None:
        return self.outcome if isinstance(self.outcome, JobError) else self.outcome.error

    @property
    def result(self) -> CandidateResult | None:
        """None if it was not scored."""
        return None if isinstance(self.outcome, JobError) or self.error else self.outcome

    def score(self, metric: str) -> float | None:
        return self.result.metrics[metric].score if self.result else None

    @cached_property
    def misses(self) -> list[Miss]:
        """The largest comes first."""
        misses = [
            Miss(each, score)
            for each in (self.thresholds if self.result else [])
            if (score := self.score(each.metric)) is None
            or not CATALOGUE[each.metric].is_at_least(score, each.value)
        ]
        return sorted(misses, key=lambda miss: -miss.size)


@dataclass(frozen=True)
class Run:
    batch: Batch
    options: ScoreOptions
    entries: list[Entry]

    @cached_property
    def errors(self) -> list[tuple[Row, JobError]]:
        return [(entry.row, entry.error) for entry in self.entries if entry.error]

    @property
    def ranking_metric(self) -> str:
        names = [each.metric for each in self.options.thresholds] or self.options.metrics
        return headline_first(names)[0]

    @cached_property
    def worst_first(self) -> list[Entry]:
        """Those that were scored: the failures by their largest miss, then the rest by score."""
        metric = CATALOGUE[self.ranking_metric]

        def rank(entry: Entry) -> tuple[float, float]:
            score = entry.score(metric.name)
            sign = 1 if metric.direction == "higher" else -1
            miss = entry.misses[0].size if entry.misses else -1
            return -miss, -math.inf if score is None else sign * score

        return sorted((entry for entry in self.entries if entry.result), key=rank)

    @cached_property
    def failures(self) -> list[Entry]:
        return [entry for entry in self.worst_first if entry.misses]

    @property
    def summary(self) -> str:
        scored, failed = len(self.worst_first), len(self.failures)
        noun = "images" if self.batch.from_folders else "rows"
        text = f"{scored} of {len(self.entries)} {noun} scored"
        if self.options.thresholds:
            text += f", {scored - failed} passed" + (f", {failed} failed" if failed else "")
        return f"{text}."

    @property
    def status(self) -> int:
        return BAD_INPUT if self.errors else exit_status(e.result for e in self.entries if e.result)
