"""The commands and programs of docs/clients.md, run as they stand."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.deploy.calls import metrics_of, submit
from tests.deploy.tools import run
from tests.service.harness import ROOT

pytestmark = pytest.mark.clients


@pytest.fixture(scope="module", params=["Python", "TypeScript"])
def example(request, guarded, tmp_path_factory):
    """The example's folder after its commands have run, what they printed, and its last command."""
    page = (ROOT / "docs/clients.md").read_text()
    section = page.partition(f"\n## {request.param}\n")[2]
    commands, program = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)[:2]
    folder = tmp_path_factory.mktemp(request.param)
    (folder / re.search(r"`(score\.\w+)`:", section)[1]).write_text(program)
    (folder / "examples").symlink_to(ROOT / "examples")
    if request.param == "Python":
        run(sys.executable, "-m", "venv", folder / "venv")
    else:
        shutil.copy(Path(__file__).with_name("package.json"), folder)
    env = os.environ | {"IQA_URL": guarded.url, "IQA_KEY": "secret", "no_proxy": "127.0.0.1"}
    env["PATH"] = f"{folder}/venv/bin:{env['PATH']}"
    printed = run("sh", "-ec", commands, cwd=folder, env=env)
    return folder, printed, commands.splitlines()[-1], env


def test_it_gets_the_score_and_the_map_of_a_plain_request(guarded, example):
    folder, printed, *_ = example
    job = submit(guarded.client, threshold="quality:70", wait=120)
    verdict = "passed" if job["results"][0]["passed"] else "failed"
    assert (
        printed.splitlines()[-1] == f"quality {metrics_of(job)['quality']['score']:.1f} {verdict}"
    )
    picture = guarded.client.get(job["results"][0]["maps"]["damage"]).raise_for_status()
    assert (folder / "damage.png").read_bytes() == picture.content


def test_it_reads_an_error(example):
    folder, _, command, env = example
    env = env | {"IQA_KEY": "wrong"}
    done = subprocess.run(command.split(), cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 1
    assert "unauthorized: This service needs a valid key." in done.stderr
