"""Compiling and importing everything that scoring needs, before the first real pair."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from numba.core import event

from iqaserve.images.density import shrunk
from iqaserve.images.formats.registry import load_decoders
from iqaserve.images.options import Limits, Viewing
from iqaserve.images.render import pixels_png
from iqaserve.kernels.arrays import Pixels
from iqaserve.metrics.spec import Metric
from iqaserve.scoring.comparison import Scorer


def warm_up(metrics: Sequence[Metric]) -> None:
    """After this, no pair makes one of these metrics compile or import anything."""
    load_decoders()
    scorer = Scorer(0, Limits())
    pairs = [
        (scorer.reference(pixels_png(pixels), Viewing()), pixels_png(pixels // 8 * 8))
        for pixels in _samples()
    ]
    shrunk(_samples()[0], 2)
    for metric in _in_turns(metrics):
        for reference, damaged in pairs:
            reference.compare(damaged, [metric], [spec.name for spec in metric.maps])


def warm_up_search() -> None:
    """The same for `resize=auto`."""
    page = _samples()[1]
    reference = Scorer(0, Limits()).reference(pixels_png(page), Viewing(resize="auto"))
    reference.compare(pixels_png(page[4:100:2, 4:100:2]), [], [])


def run_while_idle(steps: list[Callable[[], None]], has_work: Callable[[], bool]) -> None:
    """Run and remove steps until there is work. A step stops early between two kernels."""
    with suppress(_Interrupted), event.install_listener("numba:compile", _Watcher(has_work)):
        while steps and not has_work():
            steps[0]()
            del steps[0]


class _Interrupted(BaseException):
    """Not an Exception, which scoring would take for a metric's failure."""


class _Watcher(event.Listener):  # type: ignore[misc]
    def __init__(self, has_work: Callable[[], bool]) -> None:
        self._has_work = has_work
        self._depth = 0

    def on_start(self, _: object) -> None:
        # Never inside another compilation, which would be left half done.
        if self._depth == 0 and self._has_work():
            raise _Interrupted
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._depth -= 1


def _in_turns(metrics: Sequence[Metric]) -> Iterator[Metric]:
    """Workers that start together share the compiling: each puts off what another is busy with."""
    try:
        import fcntl
    except ImportError:  # Windows, where no workers run.
        yield from metrics
        return
    put_off = []
    for metric in metrics:
        with Path(inspect.getfile(metric.compare)).open("rb") as source:
            try:
                fcntl.flock(source, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                put_off.append(metric)
            else:
                yield metric
    yield from put_off


def _samples() -> list[Pixels]:
    """A textured picture, and one that is mostly flat: some metrics take another path there."""
    textured = np.random.default_rng(0).integers(0, 256, (192, 200, 3), np.uint8)
    page = np.full_like(textured, 255)
    page[8:56, 8:56] = textured[:48, :48]
    return [textured, page]
