"""The cores and memory that this process may really use, and its part in sharing that memory.

Workers on one machine, or under one memory limit, keep a common account in Redis. A job starts only
if it fits beside what the others have reported.
"""

import os
import socket
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from app.jobs.settings import MIB, Settings

CGROUPS = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")
# Every worker has this much set aside, so a small job never waits for memory.
SMALL_JOB_BYTES = 64 * MIB

# The rest is for the kernel and for the programs' code.
_USABLE_SHARE = 0.95
# Assumed for a process where the system does not say.
_TYPICAL_BYTES = 150 * MIB


def usable_cores(cgroups: Path = CGROUPS, membership: Path = MEMBERSHIP) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [
        [*_numbers(group / "cpu.max", group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")]
        for group in _own_groups("cpu", cgroups, membership)
    ]
    shares = [quota[0] // quota[1] for quota in quotas if len(quota) == 2]
    return max(1, min([cores or 1, *shares]))


def usable_memory(cgroups: Path = CGROUPS, membership: Path = MEMBERSHIP) -> int:
    return _memory_limit(cgroups, membership)[0]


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
    return (int(resident) - int(shared)) * os.sysconf("SC_PAGE_SIZE")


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
    return _memory_limit(CGROUPS, MEMBERSHIP)


def _memory_limit(cgroups: Path, membership: Path) -> tuple[int, Path | None]:
    """The tightest limit, and the control group that sets it, if one does."""
    limits: list[tuple[int, Path | None]] = [
        (os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), None)
    ]
    for group in reversed(_own_groups("memory", cgroups, membership)):
        files = group / "memory.max", group / "memory.limit_in_bytes"
        limits += [(limit, group) for limit in _numbers(*files)]
    return min(limits, key=lambda limit: limit[0])


def _own_groups(controller: str, cgroups: Path, membership: Path) -> list[Path]:
    """This process's control groups in versions 2 and 1, and those above. Any can set a limit."""
    own = {"": Path(), controller: Path()}
    with suppress(OSError):
        for line in membership.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own |= {name: Path(path.lstrip("/")) for name in controllers.split(",") if name in own}
    return [cgroups / name / group for name, path in own.items() for group in (path, *path.parents)]


def _numbers(*files: Path) -> Iterator[int]:
    """The whole numbers in the files that exist. "max" and -1, which mean no limit, are not."""
    for file in files:
        with suppress(OSError):
            yield from (int(word) for word in file.read_text().split() if word.isdigit())
