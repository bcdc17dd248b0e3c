import pytest

from app.cli.machine import default_workers
from iqaserve.kernels.limits import usable_cores, usable_memory

GIB = 1 << 30


def cgroups(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"{text}\n")
    return folder


@pytest.mark.parametrize(
    "files",
    [
        {"cpu.max": "150000 100000"},
        {"cpu.max": "20000 100000"},
        {"cpu/cpu.cfs_quota_us": 100000, "cpu/cpu.cfs_period_us": 100000},
        {"memory.max": 2 * GIB},
        {"memory.max": GIB // 2},
        {"memory/memory.limit_in_bytes": 2 * GIB},
    ],
)
def test_a_small_container_gets_one_worker(tmp_path, files):
    assert default_workers(cgroups(tmp_path, files)) == 1


def test_words_for_no_limit_are_no_limit(tmp_path):
    unlimited = usable_cores(tmp_path), usable_memory(tmp_path)
    files = {"cpu.max": "max 100000", "memory.max": "max"}
    cgroups(tmp_path, files | {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000})
    assert (usable_cores(tmp_path), usable_memory(tmp_path)) == unlimited


@pytest.mark.parametrize(
    ("membership", "file"),
    [
        (
            "4:memory:/system.slice/iqa.service\n0::/",
            "memory/system.slice/iqa.service/memory.limit_in_bytes",
        ),
        ("4:cpu,memory:/system.slice/iqa.service", "memory/system.slice/memory.limit_in_bytes"),
        ("0::/system.slice/iqa.service", "system.slice/iqa.service/memory.max"),
    ],
)
def test_a_systemd_units_limit_is_seen(tmp_path, membership, file):
    cgroups(tmp_path, {"own": membership, file: GIB})
    assert usable_memory(tmp_path, tmp_path / "own") == GIB
