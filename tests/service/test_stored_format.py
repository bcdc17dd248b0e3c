"""What a release has stored opens whole in every later one.

Each `tests/data/format-N` is a data folder that a release wrote, with lifetimes of a century, and
`answers.json` has what that release said about it. Neither is ever rewritten.
"""

import json
import shutil

import pytest

from app.jobs.records import FORMAT
from tests.service.harness import ROOT, Service


def assert_contains(now, then):
    """Later releases may add fields."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert_contains(now[name], value)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_contains(*pair)
    else:
        assert now == pytest.approx(then)


@pytest.mark.parametrize("version", range(1, FORMAT))
def test_an_older_data_folder_opens_whole_and_its_queued_job_finishes(tmp_path, version):
    stored = ROOT / "tests" / "data" / f"format-{version}"
    answers = json.loads((stored / "answers.json").read_text())
    shutil.copytree(stored, tmp_path / "data")
    with Service(tmp_path, "--workers", "1", evaluation_workers=0) as service:
        for url, then in answers["documents"].items():
            assert_contains(service.client.get(url).raise_for_status().json(), then)
        for url in answers["pictures"]:
            assert service.client.get(url).content.startswith(b"\x89PNG")
        service.await_workers()
        job = service.client.get(answers["queued"], params={"wait": 60}).json()
        assert job["results"][0]["metrics"]["psnr"]["dmos"] is not None
