"""The cores and the memory that this process may really use, also inside a container."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

CGROUPS = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")
# Where the system does not say, as on Windows.
_ASSUMED_MEMORY = 8 << 30


def usable_cores(cgroups: Path = CGROUPS, membership: Path = MEMBERSHIP) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [
        [*_numbers(group / "cpu.max", group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")]
        for group in _own_groups("cpu", cgroups, membership)
    ]
    shares = [quota[0] // quota[1] for quota in quotas if len(quota) == 2]
    return max(1, min([cores or 1, *shares]))


def usable_memory(cgroups: Path = CGROUPS, membership: Path = MEMBERSHIP) -> int:
    return memory_limit(cgroups, membership)[0]


def memory_limit(cgroups: Path, membership: Path) -> tuple[int, Path | None]:
    """The tightest limit, and the control group that sets it, if one does."""
    installed = _ASSUMED_MEMORY
    if hasattr(os, "sysconf"):
        installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limits: list[tuple[int, Path | None]] = [(installed, None)]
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
