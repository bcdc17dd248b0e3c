"""Many pairs side by side in this process.

They run on threads, since the kernels release the GIL. Processes would each load the kernels
again, and every array would have to be copied to one.
"""

import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import partial
from typing import TypeAlias, Unpack

from iqaserve.api.inputs import Image, Names
from iqaserve.api.pairs import Batch, Pair, Pairs, in_order
from iqaserve.api.progress import progress_bar
from iqaserve.api.results import Result, Results
from iqaserve.api.scoring import Reference, ScoreKeywords
from iqaserve.errors import InputError
from iqaserve.images.options import DEFAULT_LIMITS, Limits
from iqaserve.kernels.limits import usable_cores, usable_memory
from iqaserve.scoring import footprint
from iqaserve.scoring.request import score_request

# How many of the lanes a pair takes up, and what scores it.
Task: TypeAlias = tuple[int, Callable[[], Result]]


def score_pairs(
    references: Batch | Image,
    distorted: Batch,
    metrics: Names | None = None,
    *,
    progress: bool = False,
    threads: int | None = None,
    max_pixels: int = DEFAULT_LIMITS.pixels,
    **options: Unpack[ScoreKeywords],
) -> Results:
    """Score each distorted image against the reference in the same position, on all cores.

        results = iqaserve.score_pairs(originals, outputs, ["quality", "psnr"], progress=True)
        table = pandas.DataFrame(results.rows())

    Images are read only when their turn comes, so a generator may give any number of them. Large
    pairs run fewer at a time, to stay within half of the machine's memory.

    Args:
        references: A list or any other iterable of images, in the forms that `score` takes, or an
            array or tensor whose first axis counts them. One image stands for itself in every pair.
        distorted: As many processed images, in the same ways.
        metrics: Names from the catalogue, or "all". The default is that of `score`.
        progress: Show a progress bar on standard error.
        threads: How many threads to use in all. By default, one for each core.
        max_pixels: The largest image that will be decoded.
        options: Those of `score`, except that `maps` is "none" by default.

    Returns:
        A list of results, in the order of the pairs. A pair that cannot be scored has its own
        `error`, unless none can be.

    Raises:
        InputError: An option cannot be used, the two differ in length, or no pair can be scored.
    """
    pairs = Pairs(references, distorted, metrics, options)
    lanes = max(1, threads or usable_cores())
    tasks = _tasks(pairs, lanes, Limits(sys.maxsize, max_pixels))
    return side_by_side(tasks, lanes, pairs.count, progress)


def side_by_side(tasks: Iterable[Task], lanes: int, count: int | None, progress: bool) -> Results:
    """Each task's result. They are drawn on this thread, and only one ahead of a free lane."""
    running: dict[Future[Result], tuple[int, int]] = {}
    found: dict[int, Result] = {}

    def wait_until_free(wanted: int) -> None:
        while sum(taken for _, taken in running.values()) > lanes - wanted:
            for done in wait(running, return_when=FIRST_COMPLETED).done:
                found[running.pop(done)[0]] = done.result()
                advance()

    pool = ThreadPoolExecutor(lanes)
    try:
        with progress_bar("Scoring", count, progress) as advance:
            for index, (taken, task) in enumerate(tasks):
                wait_until_free(taken)
                running[pool.submit(task)] = index, taken
            wait_until_free(lanes)
    finally:
        # After Ctrl-C or an error, the caller need not wait for the others.
        pool.shutdown(wait=False)
    return in_order(found)


def _tasks(pairs: Pairs, lanes: int, limits: Limits) -> Iterator[Task]:
    budget, latest = usable_memory() // 2, None
    # The latest reference with its analysis, once for each lane that has used it.
    idle: list[Reference] = []

    def score(pair: Pair, threads: int, keep: bool, idle: list[Reference]) -> Result:
        try:
            original = idle.pop()
        except IndexError:
            original = Reference(pair.reference, threads=threads, max_pixels=limits.pixels)
        original.keeps_analyses = keep
        try:
            return next(original.each([pair.distorted], pairs.options, pairs.calibration))
        except InputError as error:
            return pairs.refused(pair, error)
        finally:
            idle.append(original)

    for pair in pairs:
        if isinstance(pair, Result):
            yield 1, partial(_known, pair)
            continue
        try:
            request = score_request(pair.reference, [pair.distorted], pairs.options, None, limits)
        except InputError as error:
            yield 1, partial(pairs.refused, pair, error)
            continue
        if pair.reference != latest:
            latest, idle = pair.reference, []
        # Where few pairs run at once, each gets several threads.
        for_memory = -(-lanes * footprint.peak_bytes(request) // budget)
        taken = min(lanes, max(for_memory, lanes // (pairs.count or lanes)))
        yield taken, partial(score, pair, taken, footprint.keeps_analyses(request), idle)


def _known(result: Result) -> Result:
    return result
