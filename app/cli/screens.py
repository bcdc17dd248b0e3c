"""The options that describe the viewer's screen, which `score` and `encode` share."""

from typing import Annotated

import typer

from iqaserve.images.options import MAX_DENSITY, Display

_PANEL = "The viewer's screen"

Density = Annotated[
    float | None,
    typer.Option(
        metavar="RATIO",
        help=f"Image pixels for each CSS pixel, from 1 (the default) to {MAX_DENSITY}.",
        rich_help_panel=_PANEL,
    ),
]
DisplayOption = Annotated[
    Display | None,
    typer.Option(
        metavar="KIND",
        help="What it can show: srgb, p3 or hdr. By default hdr for PQ and HLG files, else srgb.",
        rich_help_panel=_PANEL,
    ),
]
