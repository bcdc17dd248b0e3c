import json
import subprocess

import pytest

from tests.pictures import cat, decoded, saved
from tests.service.harness import IQASERVE, environment
from tests.synthesis.plain import measure
from tests.synthesis.served import finished_synthesis


@pytest.fixture
def run(tmp_path):
    (tmp_path / "reference.png").write_bytes(saved(cat(48, 40)))

    def command(*flags):
        words = [*IQASERVE, "synthesize", "reference.png", *flags]
        return subprocess.run(
            words, cwd=tmp_path, env=environment(), capture_output=True, text=True
        )

    return command


def test_the_command_writes_the_files_that_the_service_serves(run, tmp_path, service):
    done = run(
        "--metrics", "mse,gmsd", "--level", "2,7", "--seed", "5", "--iterations", "10", "--json"
    )
    assert (done.returncode, "100%" in done.stderr, "grey" in done.stderr) == (0, True, True)
    folder, summary = tmp_path / "synthesis", json.loads(done.stdout)
    assert summary == json.loads((folder / "summary.json").read_text())
    assert len(list(folder.iterdir())) == 2 * 5 + 3
    reference = decoded((folder / summary["reference_file"]).read_bytes())
    served = finished_synthesis(service, metrics="mse,gmsd", level="2,7", seed=5)
    for here, there in zip(summary["stimuli"], served["stimuli"], strict=True):
        png = (folder / here["file"]).read_bytes()
        assert png == service.client.get(there["url"]).content
        assert here["values"]["mse"] == pytest.approx(measure("mse", reference, decoded(png)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "mention"),
    [
        (("--level", "high"), "whole numbers"),
        (("--out", "."), "overwritten"),
        (("--out", "reference.png/below"), "--out"),
    ],
)
def test_bad_input_ends_with_status_2_and_writes_nothing(run, tmp_path, flags, mention):
    done = run(*flags)
    assert (done.returncode, mention in done.stderr) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["reference.png"]
