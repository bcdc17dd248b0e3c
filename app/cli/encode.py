"""iqaserve encode"""

import json
import os
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from app.cli.encoding import batch, paths, report
from app.cli.screens import Density, DisplayOption
from app.cli.text import items, say
from app.jobs.settings import load_settings
from iqaserve.encoding import options as defaults
from iqaserve.encoding.encoders import FORMATS
from iqaserve.errors import InputError

MISSED, BAD_INPUT, INTERRUPTED = 1, 2, 130
OUT = Path("encoded")

_FORMATS_HELP = f"Any of {', '.join(FORMATS)}. By default {','.join(defaults.DEFAULT_FORMATS)}."


def encode(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE|DIR...", help="Images, or folders to search.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")] = OUT,
    target: Annotated[
        list[str] | None,
        typer.Option(
            metavar="METRIC:SCORE",
            help=f"The worst acceptable score. By default {defaults.DEFAULT_TARGET}.",
        ),
    ] = None,
    formats: Annotated[list[str] | None, typer.Option(metavar="NAMES", help=_FORMATS_HELP)] = None,
    effort: Annotated[
        int, typer.Option(help=f"From 1 (fastest) to {defaults.MAX_EFFORT} (smallest files).")
    ] = defaults.DEFAULT_EFFORT,
    width: Annotated[
        int | None, typer.Option(metavar="PIXELS", help="First scale wider images down to this.")
    ] = None,
    background: Annotated[
        str | None, typer.Option(metavar="RRGGBB", help="Replace transparency with this colour.")
    ] = None,
    every_format: Annotated[
        bool, typer.Option("--all", help="Write every format's file, not only the smallest.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
    server: Annotated[
        str | None, typer.Option(metavar="URL", help="Encode through this service, not here.")
    ] = None,
    api_key: Annotated[
        str | None, typer.Option(envvar="IQA_API_KEY", metavar="KEY", help="For --server.")
    ] = None,
    tag: Annotated[str | None, typer.Option(help="Groups jobs in the server's lists.")] = None,
    density: Density = 1,
    display: DisplayOption = None,
) -> None:
    """Write the smallest file of each image that still meets a target score.

    Exits with 0, with 1 if a target was missed, or with 2 on bad input. Sources are never changed.
    """
    options = defaults.encode_options(
        items(target), items(formats), effort, width, background, density, display
    )
    tasks = paths.plan(files, out, [FORMATS[name].extension for name in options.formats])
    if server:
        encoder, lanes = batch.remote_encoder(options, server, api_key, tag)
    else:
        encoder, lanes = batch.local_encoder(options, load_settings().limits, len(tasks))

    by_position = {}
    try:
        with closing(batch.encode_all([task.source for task in tasks], encoder, lanes)) as outcomes:
            for index, outcome in outcomes:
                by_position[index] = (
                    report.error_row(tasks[index].source, outcome)
                    if isinstance(outcome, InputError)
                    else report.save(tasks[index], outcome, every_format)
                )
    except KeyboardInterrupt:
        say(f"Interrupted after {len(by_position)} of {len(tasks)} images.")
        # A normal exit would wait for the encodes in progress, which can take minutes.
        os._exit(INTERRUPTED)

    rows = [row for _, row in sorted(by_position.items())]
    report.print_remarks(rows)
    if as_json:
        print(json.dumps([row.json for row in rows], indent=2))
    else:
        report.print_rows(rows, options.target)
    if any(row.failed for row in rows):
        raise typer.Exit(BAD_INPUT)
    raise typer.Exit(MISSED if any(row.result == "MISSED" for row in rows) else 0)
