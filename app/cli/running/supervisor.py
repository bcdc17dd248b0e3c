"""Keeping child processes running, and stopping them."""

import logging
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from types import TracebackType
from typing import Self, TypeAlias

from app.jobs import logs

Process: TypeAlias = "subprocess.Popen[bytes]"
Starter: TypeAlias = Callable[[], Process]

_POLL_SECONDS = 0.1
# A child that keeps dying at once is started no more often than this.
_RESTART_SECONDS = 1.0


class Supervisor:
    """Runs one process per starter for the length of a `with` block, replacing any that ends."""

    def __init__(self, name: str, starters: Sequence[Starter], stop_seconds: float) -> None:
        self._name = name
        self._starters = starters
        self._stop_seconds = stop_seconds
        self._stopping = threading.Event()
        # Children are tied to the thread that starts them, so one thread does it all.
        self._thread = threading.Thread(target=self._supervise, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None
    ) -> None:
        self.stop()
        self._thread.join()

    def stop(self) -> None:
        """Begin to stop the children, without waiting for them."""
        self._stopping.set()

    def _supervise(self) -> None:
        children: dict[int, Process] = {}
        started_at = [-_RESTART_SECONDS] * len(self._starters)
        while not self._stopping.is_set():
            for slot, start in enumerate(self._starters):
                if slot in children and children[slot].poll() is not None:
                    status = children.pop(slot).returncode
                    logs.event(f"{self._name} ended", logging.WARNING, status=status)
                if slot not in children and time.monotonic() > started_at[slot] + _RESTART_SECONDS:
                    started_at[slot] = time.monotonic()
                    try:
                        children[slot] = start()
                    except OSError as error:
                        logs.failure(f"{self._name} could not start", error)
            self._stopping.wait(_POLL_SECONDS)
        self._end(list(children.values()))

    def _end(self, children: Sequence[Process]) -> None:
        for child in children:
            child.terminate()
        deadline = time.monotonic() + self._stop_seconds
        for child in children:
            try:
                child.wait(max(0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
