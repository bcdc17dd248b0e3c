"""A finished job, for people to read."""

import sys
from collections.abc import Sequence
from pathlib import Path

from app.cli.text import printable
from app.jobs.scoring.results import Job
from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.scoring.results import CandidateResult, MetricResult

_VERDICTS = {True: "passed", False: "FAILED", None: ""}


def print_job(job: Job, paths: Sequence[Path]) -> None:
    """One candidate gets a row per metric; several get a row each."""
    if len(paths) == 1:
        _print_metrics(job, job.results[0])
    else:
        _print_candidates(job, paths)
    for path, result in zip(paths, job.results, strict=True):
        for remark in remarks(result):
            print(printable(f"{path}: {remark}"), file=sys.stderr)
        if result.error:
            print(printable(f"iqaserve: {result.error.detail}"), file=sys.stderr)
    for result in job.results:
        if maps := [Path(path) for path in result.maps.values()]:
            print(printable(f"Wrote {', '.join(map.name for map in maps)} to {maps[0].parent}"))


def remarks(result: CandidateResult) -> list[str]:
    """What else a reader of the scores should know."""
    said = [*result.warnings, *(m.note for m in result.metrics.values() if m.note)]
    if scaled := result.resized:
        said.append(f"The {scaled.image} image was scaled to {scaled.width} x {scaled.height}.")
    return said


def _print_metrics(job: Job, result: CandidateResult) -> None:
    limits = {limit.metric: f"{limit.value:g}" for limit in job.options.thresholds}
    found = result.metrics
    _print_columns(
        {
            "metric": list(found),
            "score": [_number(metric.score) for metric in found.values()],
            "better": [CATALOGUE[name].direction for name in found],
            "identical": [_best(name) for name in found],
            "DMOS (95 %)": [_dmos(metric) for metric in found.values()],
            "background": [metric.background or "" for metric in found.values()],
            "threshold": [limits.get(name, "") for name in found],
            "result": [_VERDICTS[metric.passed] for metric in found.values()],
        }
    )


def _print_candidates(job: Job, paths: Sequence[Path]) -> None:
    columns = {
        "distorted": [str(path) for path in paths],
        "bytes": [f"{result.distorted.bytes:,}" for result in job.results],
    }
    for name in job.options.metrics:
        found = [result.metrics.get(name) for result in job.results]
        columns[name] = [_number(metric.score if metric else None) for metric in found]
        columns[f"{name} DMOS"] = [_dmos(metric, brief=True) if metric else "" for metric in found]
    columns["result"] = [r.error.code if r.error else _VERDICTS[r.passed] for r in job.results]
    _print_columns(columns)
    if any(m.tied_with_best for result in job.results for m in result.metrics.values()):
        print("* the best, and those too near it to say that people could tell them apart")


def _print_columns(columns: dict[str, list[str]]) -> None:
    """Those that are not empty. A row stays on one line, so that grep and awk can use it."""
    filled = [[title, *map(printable, cells)] for title, cells in columns.items() if any(cells)]
    widths = [max(map(len, column)) for column in filled]
    for first, *rest in zip(*filled, strict=True):
        print("  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip())


def _number(score: float | None) -> str:
    return "-" if score is None else f"{score:.2f}" if abs(score) >= 10 else f"{score:.4f}"


def _best(name: str) -> str:
    best = CATALOGUE[name].best
    return "" if best is None else f"{best:g}"


def _dmos(metric: MetricResult, brief: bool = False) -> str:
    if metric.dmos is None or metric.dmos_interval is None:
        return ""
    if brief:
        return f"{'* ' if metric.tied_with_best else ''}{metric.dmos:.1f}"
    low, high = metric.dmos_interval
    outside = ", extrapolated" if metric.dmos_outside_range else ""
    return f"{metric.dmos:.1f} ({low:.1f} to {high:.1f}{outside})"
