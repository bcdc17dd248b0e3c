"""A table of pairs in, the same table with scores out."""

import os
import sys
import unicodedata
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from app.cli.scoring.journal import Journal
from app.cli.scoring.lanes import Outcome, Pair, score_pairs
from app.cli.scoring.task import BAD_INPUT, Source, Task, exit_status
from app.cli.text import printable
from app.jobs.records import JobError
from iqaserve.api.inputs import name_of
from iqaserve.errors import InputError
from iqaserve.scoring.results import CandidateResult
from iqaserve.scoring.text import remarks
from iqaserve.tables.reading import read_table
from iqaserve.tables.table import Table
from iqaserve.tables.writing import csv_text

INTERRUPTED = 130
_MOST_ERRORS_SHOWN = 10


def score_manifest(
    task: Task, manifest: Path, encoding: str | None, out: Path, maps: Path | None
) -> int:
    """Score every row, and return the exit status. `out` is written only when all are done."""
    table = read_table(manifest.read_bytes(), name_of(manifest), encoding)
    for note in table.notes:
        _say(f"Note: {note}")
    pairs = _pairs(table, manifest.parent, maps)
    if not pairs:
        raise InputError("empty_table", f"{table.name} lists no pairs under its header.")
    if out.is_dir() or out.suffix.lower() == ".xlsx" or out.resolve() == manifest.resolve():
        raise InputError("invalid_option", "--out must name a CSV file other than the manifest.")
    out.parent.mkdir(parents=True, exist_ok=True)

    journal = Journal(out.with_name(f"{out.name}.progress"), task)
    try:
        outcomes = _outcomes(task, pairs, journal)
    except KeyboardInterrupt:
        _say("Interrupted. Run the same command again to go on from here.")
        return INTERRUPTED
    out.write_text(_scored_table(table, _added_columns(task, outcomes)), encoding="utf-8")

    errors = [(n, e) for n, o in zip(table.lines, outcomes, strict=True) if (e := _error(o))]
    for line, error in errors[:_MOST_ERRORS_SHOWN]:
        _say(f"iqaserve: {table.name}, line {line}: {error.detail}")
    results = [o for o in outcomes if isinstance(o, CandidateResult) and not o.error]
    summary = f"Wrote {out}: {len(results)} of {len(outcomes)} rows scored"
    if task.options.thresholds:
        summary += f", {sum(bool(result.passed) for result in results)} passed"
    print(printable(f"{summary}."))
    if errors:
        _say("The error column has each cause. A second run scores only those rows.")
        return BAD_INPUT
    journal.path.unlink()
    return exit_status(results)


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _pairs(table: Table, folder: Path, maps: Path | None) -> list[Pair | JobError]:
    def pair(row: int, reference: str, distorted: str) -> Pair | JobError:
        if not (reference and distorted):
            column = "distorted" if reference else "reference"
            return JobError(code="missing_path", detail=f"The {column} cell is empty.")
        path = _path(folder, distorted)
        return Pair(_path(folder, reference), Source(path, maps and maps / f"{row}-{path.name}"))

    cells = zip(table.texts("reference"), table.texts("distorted"), strict=True)
    return [pair(row, *paths) for row, paths in enumerate(cells)]


def _path(folder: Path, cell: str) -> Path:
    """Relative to the manifest, and as written unless only another spelling of it exists.

    Windows writes backslashes and quotes, macOS splits accents off their letters, and pasted
    text has no-break spaces.
    """
    tidied = cell.strip('"').replace("\\", "/").replace("\xa0", " ")
    spellings = (cell, unicodedata.normalize("NFC", tidied), unicodedata.normalize("NFD", tidied))
    return next((folder / s for s in spellings if os.path.lexists(folder / s)), folder / cell)


def _outcomes(task: Task, pairs: Sequence[Pair | JobError], journal: Journal) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    keys = {row: journal.key(pair) for row, pair in enumerate(pairs) if isinstance(pair, Pair)}
    to_score = {}
    for row, pair in enumerate(pairs):
        if isinstance(pair, JobError):
            outcomes[row] = pair
        elif earlier := journal.get(keys[row]):
            outcomes[row] = earlier
        else:
            to_score[row] = pair
    if resumed := len(keys) - len(to_score):
        _say(f"Resuming: {resumed} of {len(pairs)} rows are already scored.")

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with (
        closing(score_pairs(task, to_score)) as scored,
        Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as progress,
    ):
        bar = progress.add_task("Scoring", total=len(pairs), completed=len(outcomes))
        for row, outcome in scored:
            outcomes[row] = outcome
            if isinstance(outcome, CandidateResult) and not outcome.error:
                journal.add(keys[row], outcome)
            progress.advance(bar)
    return [outcomes[row] for row in range(len(pairs))]


def _error(outcome: Outcome) -> JobError | None:
    return outcome if isinstance(outcome, JobError) else outcome.error


def _added_columns(task: Task, outcomes: Sequence[Outcome]) -> dict[str, Sequence[object]]:
    """A column for each metric, and the others only where they have something to say."""
    results = [outcome if isinstance(outcome, CandidateResult) else None for outcome in outcomes]
    scores: dict[str, Sequence[object]] = {}
    others: dict[str, Sequence[object]] = {}
    for name in task.options.metrics:
        found = [result and result.metrics.get(name) for result in results]
        scores[name] = [metric and metric.score for metric in found]
        others[f"{name}_dmos"] = [metric and metric.dmos for metric in found]
    if task.options.thresholds:
        others["passed"] = ["true" if result and result.passed else "false" for result in results]
    others["notes"] = [(result and " ".join(remarks(result))) or None for result in results]
    others["error"] = [e and f"{e.code}: {e.detail}" for e in map(_error, outcomes)]
    return scores | {n: cells for n, cells in others.items() if any(c is not None for c in cells)}


def _scored_table(table: Table, added: dict[str, Sequence[object]]) -> str:
    columns: list[Sequence[object]] = [table.cells(i) for i in range(len(table.columns))]
    titles = list(table.columns)
    for name, cells in added.items():
        if name in titles:
            _say(f"Note: the manifest's column {name!r} was replaced.")
            columns[titles.index(name)] = cells
        else:
            titles.append(name)
            columns.append(cells)
    return csv_text(titles, zip(*columns, strict=True))
