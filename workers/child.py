"""The worker's handle on its compute process."""

import multiprocessing
import signal

from app.jobs.processes import python_module, start_child


class ChildDiedError(Exception):
    """Its text says how."""


class ComputeProcess:
    def __init__(self, queue: str) -> None:
        self._pipe, theirs = multiprocessing.Pipe()
        self.is_warm = False
        with theirs:
            command = python_module("workers.compute", queue, str(theirs.fileno()))
            self._process = start_child(command, pass_fds=[theirs.fileno()])

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, job: str) -> None:
        try:
            self._pipe.send_bytes(job.encode())
        except OSError:
            raise self._death() from None

    def receive(self, timeout: float) -> bytes | None:
        try:
            return self._pipe.recv_bytes() if self._pipe.poll(timeout) else None
        except (EOFError, OSError):
            raise self._death() from None

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        self._pipe.close()

    def _death(self) -> ChildDiedError:
        self.kill()
        status = self._process.returncode
        return ChildDiedError(signal.strsignal(-status) if status < 0 else f"exit status {status}")
