"""Reading uploaded tables in the gateway, which must stay free for scoring."""

from collections.abc import Callable
from typing import TypeVar

import anyio

Result = TypeVar("Result")

TABLE = "Ratings and scores under a header, as CSV in any usual dialect or as .xlsx."
# Parsing holds the interpreter's lock, so more threads would only starve other requests.
_READING = anyio.CapacityLimiter(1)


async def in_turn(read: Callable[[], Result]) -> Result:
    return await anyio.to_thread.run_sync(read, limiter=_READING)
