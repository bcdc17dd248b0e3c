"""Many pairs side by side: a process for each core, or a few connections to a server.

Run as a module, this is one of those processes. It answers each line of its input with a line.
"""

import json
import math
import os
import subprocess
import sys
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from typing import NamedTuple, TypeAlias

from pydantic import TypeAdapter

from app.cli.machine import default_workers
from app.cli.scoring.task import Scorer, Source, Task
from app.jobs.processes import python_module
from app.jobs.records import JobError
from iqaserve.api.progress import progress_bar
from iqaserve.errors import InputError, ServerError
from iqaserve.kernels.limits import usable_cores
from iqaserve.scoring.request import MAX_CANDIDATES
from iqaserve.scoring.results import CandidateResult

_CONNECTIONS = 8

# A JobError if the pair got no further than its reference.
Outcome: TypeAlias = CandidateResult | JobError
Lane: TypeAlias = Callable[[Path, list[Source]], Iterator[Outcome]]
_ANSWER: TypeAdapter[Outcome | tuple[int, str, str]] = TypeAdapter(Outcome | tuple[int, str, str])


class Pair(NamedTuple):
    reference: Path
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
    by_reference: dict[Path, list[int]] = {}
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


def _outcomes(scorer: Scorer, reference: Path, candidates: list[Source]) -> Iterator[Outcome]:
    try:
        yield from scorer.score(reference, candidates).results
    except ServerError:
        raise
    except InputError as error:
        yield from [JobError(code=error.code, detail=error.detail)] * len(candidates)


class _Process:
    """A scoring process that is replaced if a pair kills it."""

    def __init__(self, task: Task, cores: int, announces: bool) -> None:
        self._command = python_module(__name__, str(cores), str(int(announces)))
        self._task = task.model_dump_json()
        self._closed = False
        self._start()

    def _start(self) -> None:
        # In a session of its own, Ctrl-C reaches only the parent. Without one, its input ends.
        pipe = subprocess.PIPE
        self._child = subprocess.Popen(
            self._command, stdin=pipe, stdout=pipe, encoding="utf-8", start_new_session=True
        )
        self._unsent = f"{self._task}\n"

    def __call__(self, reference: Path, candidates: list[Source]) -> Iterator[Outcome]:
        for path, folder in candidates:
            yield self._ask(json.dumps([str(reference), str(path), folder and str(folder)]))

    def _ask(self, line: str) -> Outcome:
        assert self._child.stdin and self._child.stdout
        with suppress(OSError):  # A broken pipe, which is EINVAL on Windows.
            print(self._unsent + line, file=self._child.stdin, flush=True)
        self._unsent = ""
        if (answer := self._child.stdout.readline()).endswith("\n"):
            outcome = _ANSWER.validate_json(answer)
            if isinstance(outcome, tuple):
                raise OSError(*outcome)
            return outcome
        self._child.wait()
        if self._closed:
            raise EOFError
        self._start()
        detail = "Scoring this pair ended its process, perhaps for lack of memory."
        return JobError(code="scoring_crashed", detail=detail)

    def close(self) -> None:
        self._closed = True
        self._child.kill()
        self._child.wait()


def _serve(cores: int, announces: bool) -> None:
    from app.cli.scoring.local import LocalScorer, announce_compiling

    if announces:
        announce_compiling()
    # Some codecs print. That must not pass for an answer.
    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)
    scorer = LocalScorer(Task.model_validate_json(sys.stdin.buffer.readline()), cores)
    for line in sys.stdin.buffer:
        reference, path, folder = json.loads(line)
        try:
            (outcome,) = _outcomes(
                scorer, Path(reference), [Source(Path(path), folder and Path(folder))]
            )
            answer = outcome.model_dump_json()
        except OSError as error:  # Its maps cannot be written.
            answer = json.dumps([error.errno or 0, str(error.strerror), str(folder)])
        answers.write(f"{answer}\n".encode())


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        _serve(int(sys.argv[1]), sys.argv[2] == "1")
