"""Starting processes quickly, and children that do not outlive their parent."""

import ctypes
import gc
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from iqaserve.kernels.helper import SINGLE_THREADED as SINGLE_THREADED

_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


@contextmanager
def loading() -> Iterator[None]:
    """For slow imports. They leave no garbage, and looking for some would slow them down."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def python_module(module: str, *arguments: str) -> list[str]:
    # With -P, a folder named `app` or `workers` where the user happens to stand is not imported.
    return [sys.executable, "-P", "-m", module, *arguments]


def start_child(
    command: Sequence[str],
    env: Mapping[str, str] | None = None,
    when_orphaned: signal.Signals | None = None,
    **options: Any,
) -> "subprocess.Popen[bytes]":
    """Start a process. On Linux it gets `when_orphaned`, or SIGKILL, once this thread ends."""
    parent = os.getpid()

    def tie_to_parent() -> None:
        if _prctl:
            _prctl(_PR_SET_PDEATHSIG, int(when_orphaned or signal.SIGKILL))
            if os.getppid() != parent:
                os._exit(1)

    return subprocess.Popen(
        command,
        env={**os.environ, **SINGLE_THREADED, **(env or {})},
        stdin=subprocess.DEVNULL,
        preexec_fn=tie_to_parent,
        **options,
    )
