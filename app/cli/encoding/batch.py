"""Many images side by side. Threads are enough, since encoders and metrics release the GIL."""

from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from typing import TypeAlias

from rich.console import Console
from rich.progress import Progress

from app.cli.machine import default_workers
from iqaserve.api.encoding import Encoding, encode_source
from iqaserve.api.inputs import read_reference
from iqaserve.encoding.options import EncodeOptions
from iqaserve.errors import InputError, ServerError
from iqaserve.images.options import Limits
from iqaserve.kernels import parallel
from iqaserve.kernels.limits import usable_cores

_CONNECTIONS = 8

Report: TypeAlias = Callable[[float], None]
Encoder: TypeAlias = Callable[[Path, Report], Encoding]


def local_encoder(options: EncodeOptions, limits: Limits, images: int) -> tuple[Encoder, int]:
    """A function that encodes one file here, and how many files to encode at once."""
    from app.cli.scoring.local import announce_compiling

    announce_compiling()
    lanes = min(images, default_workers())

    def encode(path: Path, report: Report) -> Encoding:
        # Cores that no image occupies search the formats side by side.
        with parallel.using(usable_cores() // lanes):
            return encode_source(read_reference(path, limits), options, limits, report)

    return encode, lanes


def remote_encoder(
    options: EncodeOptions, server: str, api_key: str | None, tag: str | None
) -> tuple[Encoder, int]:
    """As `local_encoder`, through a service."""
    from app.cli.scoring.remote import connect

    client = connect(server, api_key)
    keywords = options.model_dump(exclude={"target"})
    target = {options.target.metric: options.target.value}
    return lambda path, _: client.encode(path, target, tag=tag, **keywords), _CONNECTIONS


def encode_all(
    paths: Sequence[Path], encoder: Encoder, lanes: int
) -> Generator[tuple[int, Encoding | InputError], None, None]:
    """Each file's position and outcome as they come, under a progress bar."""
    waiting: SimpleQueue[int] = SimpleQueue()
    for index in range(len(paths)):
        waiting.put(index)
    # A share of one image's work, or its outcome.
    events: SimpleQueue[tuple[int, float | Encoding | Exception]] = SimpleQueue()

    def lane() -> None:
        with suppress(Empty):
            while True:
                index = waiting.get_nowait()
                try:
                    events.put((index, encoder(paths[index], partial(report, index))))
                except Exception as error:
                    events.put((index, error))

    def report(index: int, share: float) -> None:
        events.put((index, share))

    for _ in range(lanes):
        Thread(target=lane, daemon=True).start()
    console, running, done = Console(stderr=True), dict[int, float](), 0
    with Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as progress:
        bar = progress.add_task("Encoding", total=len(paths))
        while done < len(paths):
            index, event = events.get()
            if isinstance(event, float | int):
                running[index] = event
            else:
                running.pop(index, None)
                done += 1
                yield index, _outcome(event)
            progress.update(bar, completed=done + sum(running.values()))


def _outcome(event: Encoding | Exception) -> Encoding | InputError:
    """An error that is about one image is its outcome. Any other ends the run."""
    if isinstance(event, MemoryError):
        return InputError("out_of_memory", "There is not enough memory. Set a smaller --width.")
    if isinstance(event, Encoding | InputError) and not isinstance(event, ServerError):
        return event
    raise event
