"""iqaserve score"""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.machine import usable_cores
from app.cli.scoring.task import Scorer, Source, Task, exit_status
from app.cli.text import items
from app.jobs.settings import load_settings
from iqaserve.api.inputs import load_calibration
from iqaserve.errors import InputError
from iqaserve.images.options import ColorHandling, Resize
from iqaserve.metrics.catalogue import CATALOGUE, DEFAULT_METRICS
from iqaserve.scoring.request import require_one_good, score_options

_METRICS_HELP = f"all, or any of {', '.join(CATALOGUE)}. By default {','.join(DEFAULT_METRICS)}."


def _option(text: str, metavar: str | None = None, *names: str) -> object:
    return typer.Option(*names, help=text, metavar=metavar)


def score(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="REF DIST", help="The original, then the processed images."),
    ] = None,
    metrics: Annotated[list[str] | None, _option(_METRICS_HELP, "NAMES")] = None,
    threshold: Annotated[
        list[str] | None, _option("The worst score that passes, as in mad:40.", "METRIC:SCORE")
    ] = None,
    calibration: Annotated[
        str | None,
        _option("Also predict DMOS: live, a file, or a name on the server.", "NAME|FILE"),
    ] = None,
    background: Annotated[
        str | None,
        _option(
            "What shows through transparency. By default the worse of black and white.", "RRGGBB"
        ),
    ] = None,
    resize: Annotated[
        Resize,
        _option(
            "If the sizes differ: scale the reference or the distorted image, or crop both.",
            "reference|distorted|crop",
        ),
    ] = "none",
    color: Annotated[
        ColorHandling, _option("convert to sRGB, or ignore profiles and colour tags.", "MODE")
    ] = "convert",
    as_json: Annotated[bool, _option("Print the job as JSON.", None, "--json")] = False,
    maps: Annotated[Path | None, _option("Write the main maps into this folder.", "DIR")] = None,
    all_maps: Annotated[bool, _option("With --maps: every map.", None, "--all-maps")] = False,
    manifest: Annotated[
        Path | None, _option("Score a table with the columns reference and distorted.", "TABLE")
    ] = None,
    out: Annotated[Path | None, _option("Where the scored manifest goes.", "CSV")] = None,
    encoding: Annotated[str | None, _option("The manifest's code page, if legacy.", "NAME")] = None,
    server: Annotated[str | None, _option("Score through this service, not here.", "URL")] = None,
    api_key: Annotated[
        str | None, typer.Option(envvar="IQA_API_KEY", metavar="KEY", help="For --server.")
    ] = None,
    tag: Annotated[str | None, _option("Groups jobs in the server's lists and statistics.")] = None,
) -> None:
    """Score processed images against their original.

    Exits with 0, with 1 if a threshold fails, or with 2 on bad input.

    Lists may be repeated or comma-separated.
    """
    _check_mode(files or [], manifest, out, as_json)
    if all_maps and not maps:
        raise InputError("invalid_option", "--all-maps needs a folder: add --maps DIR.")
    options = score_options(
        items(metrics),
        items(threshold),
        calibration=calibration,
        background=background,
        resize=resize,
        color=color,
    )
    # Whoever asks for maps of metrics that have no main ones means the others.
    has_main = any(options.maps_of(CATALOGUE[name]) for name in options.metrics)
    options.maps = "none" if not maps else "main" if has_main and not all_maps else "all"
    task = Task(
        options=options,
        calibration=load_calibration(calibration, on_server=bool(server)),
        limits=load_settings().limits,
        tag=tag,
        server=server,
        api_key=api_key,
    )
    try:
        if manifest and out:
            from app.cli.scoring.manifest import score_manifest

            status = score_manifest(task, manifest, encoding, out, maps)
        else:
            status = _score_pairs(task, files or [], maps, as_json)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        raise InputError("file_error", f"{place}{error.strerror or error}.") from None
    raise typer.Exit(status)


def _check_mode(files: list[Path], manifest: Path | None, out: Path | None, as_json: bool) -> None:
    if manifest and (files or as_json or not out):
        raise InputError("invalid_option", "--manifest takes --out CSV, and no images or --json.")
    if not manifest and (len(files) < 2 or out):
        raise InputError(
            "invalid_option",
            "Give a reference and at least one distorted image, or --manifest TABLE --out CSV.",
        )


def _score_pairs(task: Task, files: list[Path], maps: Path | None, as_json: bool) -> int:
    reference, *candidates = files
    # One candidate's maps go straight into the folder, and several get a folder each.
    folders = [f"{n}-{path.name}" if candidates[1:] else "" for n, path in enumerate(candidates)]
    sources = [
        Source(path, maps and maps / name) for path, name in zip(candidates, folders, strict=True)
    ]
    job = _scorer(task).score(reference, sources)
    require_one_good([result.error for result in job.results])
    if as_json:
        print(job.model_dump_json(indent=2))
    else:
        from app.cli.scoring.report import print_job

        print_job(job, candidates)
    return exit_status(job.results)


def _scorer(task: Task) -> Scorer:
    # Each is imported only when used: start-up is most of the time that a small pair takes.
    if task.server:
        from app.cli.scoring.remote import RemoteScorer

        return RemoteScorer(task)
    from app.cli.scoring.local import LocalScorer, announce_compiling

    announce_compiling()
    return LocalScorer(task, usable_cores())
