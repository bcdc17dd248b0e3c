"""The library and the local commands do without what Windows lacks."""

import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from tests.images.files import RGB
from tests.pictures import saved
from tests.service.harness import ROOT, environment

# Each process runs this as it starts. The standard library's own modules are loaded first, since
# they see that this is not really Windows.
WITHOUT = """
import asyncio, concurrent.futures.thread, os, signal, subprocess, sys, types
sys.modules.update(dict.fromkeys(["fcntl", "resource", "uvloop", "valkeylite"]))
for name in ("fork", "nice", "pread", "register_at_fork", "sched_getaffinity", "sysconf"):
    vars(os).pop(name, None)
subprocess.signal = types.SimpleNamespace(**vars(signal))
del signal.SIGKILL
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WITHOUT)
    (tmp_path / "ref.png").write_bytes(saved(RGB, "PNG"))
    (tmp_path / "low.jpg").write_bytes(saved(RGB, "JPEG", quality=20))
    (tmp_path / "pairs.csv").write_text("reference,distorted\nref.png,low.jpg\n")
    env = environment() | {"PYTHONPATH": f"{tmp_path}:{ROOT}"}

    def python(*arguments, status=0):
        command = [sys.executable, *arguments]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
        return done.stdout + done.stderr

    return python


def test_the_library_works(run):
    program = """
import os, iqaserve
from iqaserve.metrics.catalogue import select
from iqaserve.scoring.warmup import warm_up
assert not hasattr(os, "sysconf") and all(getattr(iqaserve, name) for name in iqaserve.__all__)
warm_up(select(["psnr"]))
print(iqaserve.score_pairs(["ref.png"], ["ref.png"], "psnr").rows()[0]["psnr"])
"""
    assert run("-c", program).split()[-1] == "100.0"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("--help", "synthesize"),
        ("score --manifest pairs.csv --out out.csv --metrics psnr", "1 of 1 rows scored"),
        ("encode ref.png --target psnr:30 --formats jpeg --out small", "jpeg"),
    ],
)
def test_the_local_commands_work(run, command, words):
    assert words in run("-m", "app.cli", *command.split())


def test_serve_says_what_it_needs(run):
    assert "Linux" in run("-m", "app.cli", "serve", status=2)


def test_what_has_no_wheel_for_windows_is_not_required_there():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    pinned = (ROOT / "requirements/service.txt").read_text().splitlines()[1:]
    for lines in (declared, pinned):
        markers = {each.name: each.marker for each in map(Requirement, lines)}
        for name in ("uvloop", "valkeylite"):
            assert not markers[name].evaluate({"sys_platform": "win32"})
            assert markers[name].evaluate({"sys_platform": "linux"})
