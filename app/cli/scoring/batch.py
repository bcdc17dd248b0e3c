"""Scoring a manifest or two folders, and reporting on it."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from app.cli.outputs import check_outputs
from app.cli.scoring import exports
from app.cli.scoring.journal import Journal
from app.cli.scoring.lanes import Outcome, Pair, score_with_progress
from app.cli.scoring.report import batch_table
from app.cli.scoring.rows import Batch, Entry, Run
from app.cli.scoring.task import Task
from app.cli.text import printable, say
from iqaserve.errors import InputError
from iqaserve.scoring.results import CandidateResult
from iqaserve.scoring.text import remarks

INTERRUPTED = 130
_MOST_SHOWN = 10


@dataclass(frozen=True)
class Outputs:
    csv: Path | None
    junit: Path | None
    html: Path | None
    as_json: bool


def score_batch(task: Task, batch: Batch, outputs: Outputs) -> int:
    """Score every row, and return the exit status. Nothing is written until all are done."""
    for note in batch.table.notes:
        say(f"Note: {note}")
    pairs = {n: row.pair for n, row in enumerate(batch.rows) if isinstance(row.pair, Pair)}
    _check(outputs, batch)
    out = outputs.csv
    journal = Journal(out.with_name(f"{out.name}.progress"), task) if out else None
    try:
        outcomes = dict(_outcomes(task, pairs, journal))
        entries = [
            Entry(
                row,
                outcomes[n] if isinstance(row.pair, Pair) else row.pair,
                task.options.thresholds,
            )
            for n, row in enumerate(batch.rows)
        ]
        run = Run(batch, task.options, entries)
        written = _write(task, run, outputs)
    except KeyboardInterrupt:
        say("Interrupted." + (" Run the same command again to resume." if journal else ""))
        return INTERRUPTED

    _print(run, outputs, written)
    # In a folder, a file that only lacks a partner leaves nothing to resume.
    unfinished = any(isinstance(row.pair, Pair) or not batch.from_folders for row, _ in run.errors)
    if journal and unfinished:
        say("The error column has each cause. A second run scores only those rows.")
    elif journal:
        journal.path.unlink()
    return run.status


def _check(outputs: Outputs, batch: Batch) -> None:
    if out := outputs.csv:
        other_formats = {".xlsx", ".json", ".xml", ".html"} if batch.from_folders else {".xlsx"}
        if out.suffix.lower() in other_formats:
            detail = "--out writes CSV. For other formats, use --json, --junit or --html."
            raise InputError("invalid_option", detail)
    check_outputs([outputs.csv, outputs.junit, outputs.html], batch.files)


def _outcomes(
    task: Task, pairs: Mapping[int, Pair], journal: Journal | None
) -> Iterator[tuple[int, Outcome]]:
    keys = {n: journal.key(pair) for n, pair in pairs.items()} if journal else {}
    earlier = {n: found for n, key in keys.items() if journal and (found := journal.get(key))}
    if earlier:
        say(f"Resuming: {len(earlier)} of {len(pairs)} pairs are already scored.")
    yield from earlier.items()
    pending = {n: pair for n, pair in pairs.items() if n not in earlier}
    with closing(score_with_progress(task, pending, "Scoring")) as scored:
        for n, outcome in scored:
            if journal and isinstance(outcome, CandidateResult) and not outcome.error:
                journal.add(keys[n], outcome)
            yield n, outcome


def _write(task: Task, run: Run, outputs: Outputs) -> list[Path]:
    if outputs.csv:
        outputs.csv.write_text(exports.as_csv(run, task.named_metrics), encoding="utf-8")
    if outputs.junit:
        outputs.junit.write_bytes(exports.as_junit(run))
    if outputs.html:
        from app.cli.scoring.page import report_html  # It loads the decoders.

        outputs.html.write_text(report_html(task, run), encoding="utf-8")
    return list(filter(None, [outputs.csv, outputs.junit, outputs.html]))


def _print(run: Run, outputs: Outputs, written: list[Path]) -> None:
    """With --json, standard output has nothing else."""
    has_file = bool(written) or outputs.as_json
    stream = sys.stderr if outputs.as_json else sys.stdout
    if table := batch_table(run, everything=not (has_file or run.options.thresholds)):
        print(table, file=stream, flush=True)
    # A manifest's CSV has every error. A folder's stray files are always named.
    errors = run.errors[:_MOST_SHOWN] if has_file and not run.batch.from_folders else run.errors
    for row, error in errors:
        say(f"iqaserve: {row.place}: {error.detail}")
    if more := len(run.errors) - len(errors):
        say(f"iqaserve: {more} more rows have errors.")
    if not has_file:
        for entry in run.worst_first:
            for remark in remarks(entry.result) if entry.result else []:
                say(f"{entry.row.name}: {remark}")
    wrote = f"Wrote {', '.join(map(str, written))}: " if written else ""
    print(printable(wrote + run.summary), file=stream, flush=True)
    if outputs.as_json:
        print(exports.as_json(run))
