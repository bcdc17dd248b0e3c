"""The cores and memory that this process may really use, inside a container too."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

CGROUPS = Path("/sys/fs/cgroup")
# A warm worker with full caches and a job of about 6 megapixels.
BYTES_PER_WORKER = 1280 << 20
# The gateway, the evaluation worker and an embedded Redis.
BYTES_BESIDE_WORKERS = 1024 << 20


def usable_cores(cgroups: Path = CGROUPS) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    version_1 = [*_numbers(cgroups / "cpu/cpu.cfs_quota_us", cgroups / "cpu/cpu.cfs_period_us")]
    quotas = [version_1, *([*_numbers(group / "cpu.max")] for group in _own_groups(cgroups))]
    shares = [quota[0] // quota[1] for quota in quotas if len(quota) == 2]
    return max(1, min([cores or 1, *shares]))


def usable_memory(cgroups: Path = CGROUPS) -> int:
    files = [group / "memory.max" for group in _own_groups(cgroups)]
    limits = _numbers(cgroups / "memory/memory.limit_in_bytes", *files)
    return min([os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *limits])


def default_workers(cgroups: Path = CGROUPS) -> int:
    """One for each core, as far as memory allows."""
    fitting = (usable_memory(cgroups) - BYTES_BESIDE_WORKERS) // BYTES_PER_WORKER
    return max(1, min(usable_cores(cgroups), fitting))


def _own_groups(cgroups: Path) -> list[Path]:
    """This process's control group and those above it. Any of them can set a limit."""
    own = Path()
    with suppress(OSError):
        own = Path(Path("/proc/self/cgroup").read_text().partition("0::/")[2].strip())
    return [cgroups / group for group in (own, *own.parents)]


def _numbers(*files: Path) -> Iterator[int]:
    """The whole numbers in the files that exist. "max" and -1, which mean no limit, are not."""
    for file in files:
        with suppress(OSError):
            yield from (int(word) for word in file.read_text().split() if word.isdigit())
