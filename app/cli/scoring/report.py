"""Results as they are printed for people to read."""

from collections.abc import Sequence
from pathlib import Path

from app.cli.scoring.rows import Run
from app.cli.text import say
from app.jobs.scoring.results import Job
from iqaserve.scoring.text import (
    aligned,
    best_choice,
    candidates_table,
    metrics_table,
    printable,
    remarks,
)


def print_job(job: Job, paths: Sequence[Path]) -> None:
    """One candidate gets a row per metric; several get a row each."""
    if len(paths) == 1:
        print(metrics_table(job.results[0], job.options))
    else:
        names = list(map(str, paths))
        print(candidates_table(names, job.results, job.options), flush=True)
        for sentence in best_choice(names, job.results):
            say(sentence)
    for path, result in zip(paths, job.results, strict=True):
        for remark in remarks(result):
            say(f"{path}: {remark}")
        if result.error:
            say(f"iqaserve: {result.error.detail}")
    for result in job.results:
        if maps := [Path(path) for path in result.maps.values()]:
            print(printable(f"Wrote {', '.join(map.name for map in maps)} to {maps[0].parent}"))


def batch_table(run: Run, everything: bool) -> str:
    """Every score, or else a row for each threshold that was missed. The worst come first."""
    if everything:
        names = [entry.row.name for entry in run.worst_first]
        results = [entry.result for entry in run.worst_first if entry.result]
        return candidates_table(names, results, run.options) if results else ""
    rows = [
        (entry.row.name, miss.threshold.metric, miss.shown, f"{miss.threshold.value:g}")
        for entry in run.failures
        for miss in entry.misses
    ]
    columns = zip(("failed", "metric", "score", "threshold"), *rows, strict=True)
    return aligned({title: cells for title, *cells in columns}) if rows else ""
