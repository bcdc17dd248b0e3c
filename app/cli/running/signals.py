"""Stopping in order on Ctrl-C or SIGTERM."""

import signal
import sys

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def exit_on_signal() -> None:
    """The first signal unwinds the `with` blocks. Later ones cannot cut that short."""

    def leave(number: int, frame: object) -> None:
        for stop in _STOP_SIGNALS:
            signal.signal(stop, signal.SIG_IGN)
        sys.exit(0)

    for stop in _STOP_SIGNALS:
        signal.signal(stop, leave)
