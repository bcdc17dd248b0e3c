"""A function that lives in a process of its own. Run as a module, this is that process.

Unlike `multiprocessing`, it neither forks nor imports the caller's main script again.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, ParamSpec, TypeVar

from iqaserve.errors import InputError

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

# Each process keeps to one core; more cores are used by more processes.
SINGLE_THREADED = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)


class HelperEnded(Exception):
    """The process gave no answer."""


class Helper(Generic[Arguments, Value]):
    """Calls the function that `make` returns there. One thread at a time may use it.

    An InputError or an OSError is raised here. Any other error ends the process.
    """

    def __init__(self, make: Callable[[], Callable[Arguments, Value]]) -> None:
        self._unsent = pickle.dumps(make)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | SINGLE_THREADED | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            # Ctrl-C then reaches only the parent. If that dies, the input ends.
            start_new_session=True,
        )

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
        assert self._process.stdin and self._process.stdout
        question, self._unsent = self._unsent + pickle.dumps((args, kwargs)), b""
        try:
            self._process.stdin.write(question)
            self._process.stdin.flush()
            answer: Value | Exception = pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.close()
            raise HelperEnded from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        # Leaving the block closes the pipes and waits.
        with suppress(OSError), self._process:
            self._process.kill()


def _serve() -> None:
    # Some codecs print. That must not pass for an answer.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    function = pickle.load(sys.stdin.buffer)()
    while True:
        args, kwargs = pickle.load(sys.stdin.buffer)
        try:
            answer = function(*args, **kwargs)
        except (InputError, OSError) as error:
            answer = error
        answers.write(pickle.dumps(answer))
        answers.flush()


if __name__ == "__main__":
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        _serve()
