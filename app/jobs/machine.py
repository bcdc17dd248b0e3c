"""A process's part in sharing its machine's memory.

Workers on one machine, or under one memory limit, keep a common account in Redis. A job starts only
if it fits beside what the others have reported.
"""

import mmap
import socket
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from app.jobs.settings import MIB, Settings
from iqaserve.kernels.limits import CGROUPS, MEMBERSHIP, memory_limit

# Every worker has this much set aside, so a small job never waits for memory.
SMALL_JOB_BYTES = 64 * MIB

# The rest is for the kernel and for the programs' code.
_USABLE_SHARE = 0.95
# Assumed for a process where the system does not say.
_TYPICAL_BYTES = 150 * MIB


def job_capacity(settings: Settings) -> int:
    """The memory that the service's processes on this machine may use together."""
    return int(settings.memory_budget or _USABLE_SHARE * _own_limit()[0])


class CacheLimits(NamedTuple):
    references: int
    filters: int


def cache_limits(settings: Settings) -> CacheLimits:
    """The sizes of a scoring worker's caches. A small machine gets smaller ones."""
    capacity = job_capacity(settings)
    references = int(settings.reference_cache_bytes)
    if "reference_cache_bytes" not in settings.model_fields_set:
        references = min(references, capacity // 16)
    return CacheLimits(references, min(128 * MIB, capacity // 32))


def private_bytes(pid: int) -> int:
    """A process's memory, apart from the files that it has mapped. 0 if it has ended."""
    if not MEMBERSHIP.exists():
        return _TYPICAL_BYTES
    try:
        _, resident, shared, *_ = Path(f"/proc/{pid}/statm").read_text().split()
    except OSError:
        return 0
    return (int(resident) - int(shared)) * mmap.PAGESIZE


@cache
def machine_id() -> str:
    """The same for all processes that share the same memory, also in different containers."""
    host = socket.gethostname()
    with suppress(OSError):
        host = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    _, group = _own_limit()
    return f"{host}/{group.stat().st_ino}" if group else host


@cache
def _own_limit() -> tuple[int, Path | None]:
    return memory_limit(CGROUPS, MEMBERSHIP)
