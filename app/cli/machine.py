"""How many workers this machine can run."""

from pathlib import Path

from iqaserve.kernels.limits import CGROUPS, usable_cores, usable_memory

# A warm worker with full caches and a job of about 6 megapixels.
BYTES_PER_WORKER = 1280 << 20
# The gateway, the evaluation worker and an embedded Redis.
BYTES_BESIDE_WORKERS = 1024 << 20


def default_workers(cgroups: Path = CGROUPS, memory: int | None = None) -> int:
    """One for each core, as far as memory allows."""
    fitting = ((memory or usable_memory(cgroups)) - BYTES_BESIDE_WORKERS) // BYTES_PER_WORKER
    return max(1, min(usable_cores(cgroups), fitting))
