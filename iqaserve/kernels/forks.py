"""Locks that survive a fork."""

import os
from typing import Any


def hold_while_forking(lock: Any) -> None:
    """A child that is forked while another thread has the lock would wait for it for ever."""
    # Windows has no fork.
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
        )
