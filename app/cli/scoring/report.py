"""A finished job, for people to read."""

import sys
from collections.abc import Sequence
from pathlib import Path

from app.jobs.scoring.results import Job
from iqaserve.scoring.text import best_choice, candidates_table, metrics_table, printable, remarks


def print_job(job: Job, paths: Sequence[Path]) -> None:
    """One candidate gets a row per metric; several get a row each."""
    if len(paths) == 1:
        print(metrics_table(job.results[0], job.options))
    else:
        names = list(map(str, paths))
        print(candidates_table(names, job.results, job.options), flush=True)
        for sentence in best_choice(names, job.results):
            print(sentence, file=sys.stderr)
    for path, result in zip(paths, job.results, strict=True):
        for remark in remarks(result):
            print(printable(f"{path}: {remark}"), file=sys.stderr)
        if result.error:
            print(printable(f"iqaserve: {result.error.detail}"), file=sys.stderr)
    for result in job.results:
        if maps := [Path(path) for path in result.maps.values()]:
            print(printable(f"Wrote {', '.join(map.name for map in maps)} to {maps[0].parent}"))
