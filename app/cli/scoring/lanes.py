"""Many pairs side by side: a process for each core, or a few connections to a server."""

import math
import sys
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, closing
from functools import partial
from queue import Empty, SimpleQueue
from threading import Thread
from typing import NamedTuple, TypeAlias

from app.cli.machine import default_workers
from app.cli.scoring.references import ReferenceFile
from app.cli.scoring.task import Scorer, Source, Task
from app.jobs.records import JobError
from iqaserve.api.progress import progress_bar
from iqaserve.errors import InputError, ServerError
from iqaserve.kernels.helper import Helper, HelperEnded
from iqaserve.kernels.limits import usable_cores
from iqaserve.scoring.request import MAX_CANDIDATES
from iqaserve.scoring.results import CandidateResult

_CONNECTIONS = 8

# A JobError if the pair got no further than its reference.
Outcome: TypeAlias = CandidateResult | JobError
Lane: TypeAlias = Callable[[ReferenceFile, list[Source]], Iterator[Outcome]]


class Pair(NamedTuple):
    reference: ReferenceFile
    candidate: Source


def score_pairs(
    task: Task, pairs: Mapping[int, Pair]
) -> Generator[tuple[int, Outcome], None, None]:
    """Each pair's number and outcome, as they come. Closing this ends the processes."""
    count = min(len(pairs), _CONNECTIONS if task.server else default_workers())
    waiting: SimpleQueue[list[int]] = SimpleQueue()
    for batch in _batches(pairs, count):
        waiting.put(batch)
    done: SimpleQueue[tuple[int, Outcome] | Exception] = SimpleQueue()

    def drive(lane: Lane) -> None:
        try:
            while batch := waiting.get_nowait():
                outcomes = lane(pairs[batch[0]].reference, [pairs[n].candidate for n in batch])
                for numbered in zip(batch, outcomes, strict=True):
                    done.put(numbered)
        except Empty:
            pass
        except Exception as error:
            done.put(error)

    with ExitStack() as stack:
        for number in range(count):
            if task.server:
                lane = _connection(task)
            else:
                lane = _Process(task, usable_cores() // count, announces=number == 0)
                stack.callback(lane.close)
            Thread(target=drive, args=(lane,), daemon=True).start()
        for _ in pairs:
            if isinstance(item := done.get(), Exception):
                raise item
            yield item


def score_with_progress(
    task: Task, pairs: Mapping[int, Pair], title: str
) -> Generator[tuple[int, Outcome], None, None]:
    """As `score_pairs`, with a progress bar if standard error is a terminal."""
    bar = progress_bar(title, len(pairs), sys.stderr.isatty())
    with closing(score_pairs(task, pairs)) as scored, bar as advance:
        for numbered in scored:
            advance()
            yield numbered


def _batches(pairs: Mapping[int, Pair], lanes: int) -> Iterator[list[int]]:
    """Pairs that share a reference, in ever smaller batches so that all lanes end together."""
    by_reference: dict[ReferenceFile, list[int]] = {}
    for number, pair in pairs.items():
        by_reference.setdefault(pair.reference, []).append(number)
    left = len(pairs)
    for numbers in by_reference.values():
        while numbers:
            size = min(MAX_CANDIDATES, len(numbers), math.ceil(left / (2 * lanes)))
            yield numbers[:size]
            numbers, left = numbers[size:], left - size


def _connection(task: Task) -> Lane:
    from app.cli.scoring.remote import RemoteScorer

    return partial(_outcomes, RemoteScorer(task))


def _outcomes(
    scorer: Scorer, reference: ReferenceFile, candidates: list[Source]
) -> Iterator[Outcome]:
    try:
        yield from scorer.score(reference, candidates).results
    except ServerError:
        raise
    except InputError as error:
        yield from [JobError(code=error.code, detail=error.detail)] * len(candidates)


class _Process:
    """A scoring process that is replaced if a pair kills it."""

    def __init__(self, task: Task, cores: int, announces: bool) -> None:
        self._make = partial(_local, task, cores, announces)
        self._helper = Helper(self._make)
        self._closed = False

    def __call__(self, reference: ReferenceFile, candidates: list[Source]) -> Iterator[Outcome]:
        for candidate in candidates:
            try:
                yield self._helper(reference, candidate)
            except HelperEnded:
                if self._closed:
                    raise
                self._helper = Helper(self._make)
                detail = "Scoring this pair ended its process, perhaps for lack of memory."
                yield JobError(code="scoring_crashed", detail=detail)

    def close(self) -> None:
        self._closed = True
        self._helper.close()


def _local(task: Task, cores: int, announces: bool) -> Callable[[ReferenceFile, Source], Outcome]:
    from app.cli.scoring.local import LocalScorer, announce_compiling

    if announces:
        announce_compiling()
    scorer = LocalScorer(task, cores)
    return lambda reference, candidate: next(_outcomes(scorer, reference, [candidate]))
