"""Keeping the codecs' remarks out of the host program's output, without changing its settings."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

_READING = ContextVar("reading", default=False)


def _is_from_the_host(record: logging.LogRecord) -> bool:
    return not _READING.get()


@contextmanager
def quietly() -> Iterator[None]:
    """Drop what the codecs log in this thread. It can quote users' files, and errors are raised."""
    loggers = [logging.getLogger(name) for name in ("imagecodecs", "tifffile")]
    token = _READING.set(True)
    for logger in loggers:
        # Unlike addFilter, this adds one entry for each call, so threads need no lock.
        logger.filters.append(_is_from_the_host)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        for logger in loggers:
            logger.removeFilter(_is_from_the_host)
        _READING.reset(token)
