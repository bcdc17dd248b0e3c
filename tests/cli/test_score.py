import shutil
import subprocess
from pathlib import Path

import pytest
from PIL import Image

from app.jobs.scoring.results import Job
from iqaserve.calibration.model import load_built_in
from iqaserve.metrics.catalogue import DEFAULT_METRICS
from tests.metrics.conformance import ROWS
from tests.pictures import CONFORMANCE
from tests.service.harness import IQASERVE, environment


def test_the_json_is_a_job_with_the_authors_numbers(score):
    row = ROWS[0]
    for part in ("reference", "distorted"):
        shutil.copy(CONFORMANCE / row[part], f"{part}.png")
    run = score("reference.png distorted.png --json")
    (result,) = Job.model_validate_json(run.out).results
    assert (run.status, list(result.metrics)) == (0, list(DEFAULT_METRICS))
    assert result.metrics["mad"].score == pytest.approx(float(row["mad"]), rel=1e-4)
    assert (result.distorted.name, result.maps) == ("distorted.png", {})


def test_one_candidate_gets_a_row_per_metric(score):
    lines = score("ref.png ref.png --metrics psnr,ssim --metrics gscd").out.splitlines()
    assert [line.split()[:3] for line in lines] == [
        ["metric", "score", "better"],
        ["psnr", "100.00", "higher"],
        ["ssim", "1.0000", "higher"],
        ["gscd", "0.0000", "lower"],
    ]


@pytest.mark.parametrize(
    ("candidates", "status", "verdicts"),
    [
        ("good.jpg ref.png", 0, ["passed", "passed"]),
        ("good.jpg bad.jpg", 1, ["passed", "FAILED"]),
        ("cut.jpg bad.jpg gone.jpg", 2, ["truncated_image", "FAILED", "unreadable_file"]),
    ],
)
def test_the_exit_status_is_that_of_the_worst_candidate(score, candidates, status, verdicts):
    run = score(f"ref.png {candidates} --metrics psnr --threshold ssim:0.9")
    assert run.status == status
    assert [line.split()[-1] for line in run.out.splitlines()[1:]] == verdicts
    assert ("The smallest file that passed is good.jpg." in run.err) == ("passed" in verdicts)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("ref.png", "at least one distorted"),
        ("gone.png good.jpg", "reference 'gone.png'"),
        ("cut.jpg good.jpg", "reference 'cut.jpg': The file is cut off"),
        ("ref.png . --json", "Is a directory"),
        ("ref.png small.png", "75 x 53 and the distorted image is 38 x 27"),
        ("ref.png good.jpg --metrics vmaf", "'vmaf' is not a metric"),
        ("ref.png good.jpg --threshold mad=40", "mad:40"),
        ("ref.png good.jpg --background fffff", "hex digits"),
        ("ref.png good.jpg --calibration mine", "neither a file nor built in"),
        ("ref.png good.jpg --calibration bad.jpg", "no calibration"),
        ("ref.png good.jpg --metrics gscd --maps bad.jpg", "bad.jpg"),
        ("--manifest pairs.csv", "--out"),
        (". gone", "gone is not a folder"),
        ("ref.png good.jpg --html r.html", "need two folders"),
        ("--manifest gone.csv --out out.csv", "gone.csv"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(score, arguments, words):
    run = score(arguments)
    assert (run.status, run.out) == (2, "")
    assert words in run.err


def test_the_limits_are_the_services_settings(score, monkeypatch):
    monkeypatch.setenv("IQA_MAX_PIXELS", "1000")
    assert "over the limit of 1,000 pixels" in score("ref.png good.jpg").err


def test_resizing_is_reported(score):
    run = score("ref.png small.png --metrics psnr --resize reference")
    assert run.status == 0
    assert "reference image was scaled to 38 x 27" in run.err


@pytest.mark.parametrize(
    ("arguments", "written"),
    [
        ("bad.jpg", {"quality.png", "damage.png", "visibility.png", "eta.png", "gscd.png"}),
        ("bad.jpg --metrics ssim", {"ssim.png"}),
        ("bad.jpg bad.jpg --metrics gscd", {"0-bad.jpg/gscd.png", "1-bad.jpg/gscd.png"}),
    ],
)
def test_maps_are_written_at_the_images_size(score, arguments, written):
    results = score(f"ref.png {arguments} --maps maps --json").job["results"]
    named = {path for result in results for path in result["maps"].values()}
    assert named == {f"maps/{name}" for name in written}
    assert named == set(map(str, Path("maps").rglob("*.png")))
    assert {Image.open(path).size for path in named} == {(75, 53)}


def test_a_calibration_is_a_name_or_a_file(score):
    Path("mine.json").write_text(load_built_in("live").model_dump_json())
    by_name, by_file = (
        score(f"ref.png good.jpg bad.jpg --metrics ssim --json --calibration {name}").job["results"]
        for name in ("live", "mine.json")
    )
    assert by_name == by_file
    assert by_name[0]["metrics"]["ssim"]["dmos"] < by_name[1]["metrics"]["ssim"]["dmos"]
    assert "DMOS" in score("ref.png bad.jpg --metrics ssim --calibration live").out


@pytest.mark.slow
@pytest.mark.usefixtures("score")
def test_only_the_first_run_says_that_it_is_compiling(tmp_path):
    command = [*IQASERVE, "score", "ref.png", "good.jpg", "--metrics", "psnr_rgb"]
    variables = environment() | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first, second = (subprocess.run(command, env=variables, capture_output=True) for _ in range(2))
    assert first.stderr.count(b"Compiling") == 1
    assert (second.stdout, second.stderr) == (first.stdout, b"")
