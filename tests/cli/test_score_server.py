import subprocess
from pathlib import Path

import pytest

from iqaserve.calibration.model import load_built_in
from tests.service.harness import IQASERVE, Service, environment, eventually, free_port


def without_cache_marks(job):
    for result in job["results"]:
        for metric in result["metrics"].values():
            del metric["cached"]
    return job["options"], job["reference"], job["results"]


@pytest.mark.parametrize("calibration", ["live", "mine.json"])
def test_a_server_gives_what_scoring_here_gives(score, service, calibration):
    Path("mine.json").write_text(load_built_in("live").model_dump_json())
    arguments = "ref.png good.jpg gone.jpg cut.jpg small.png --resize distorted --json --maps maps"
    arguments += f" --threshold mad:1e-3 --calibration {calibration}"
    here = score(arguments)
    maps = {path: path.read_bytes() for path in Path("maps").glob("*/*")}
    Path("maps").rename("earlier")
    there = score(f"{arguments} --server {service.url} --tag from-cli")
    assert there.status == here.status == 2
    assert without_cache_marks(there.job) == without_cache_marks(here.job)
    assert len(maps) == 2 * len(here.job["results"][0]["maps"]) > 0
    assert all(path.read_bytes() == png for path, png in maps.items())
    assert service.client.get(f"/v1/jobs/{there.job['id']}").json()["tag"] == "from-cli"


def test_more_candidates_than_a_job_takes_keep_their_order(score, service):
    names = ["good.jpg", "bad.jpg"] * 16 + ["cut.jpg", "small.png"]
    job = score(f"ref.png {' '.join(names)} --metrics psnr --json --server {service.url}").job
    assert [result["distorted"]["name"] for result in job["results"]] == names
    errors = [result["error"] and result["error"]["code"] for result in job["results"]]
    assert errors == [None] * 32 + ["truncated_image", "size_mismatch"]


def test_a_manifest_through_a_server_equals_one_scored_here(score, service):
    pairs = ["ref.png,good.jpg", "cut.jpg,bad.jpg", "ref.png,cut.jpg", "bad.jpg,good.jpg"]
    Path("pairs.csv").write_text("\n".join(["reference,distorted", *pairs]))
    score("--manifest pairs.csv --out here.csv --metrics psnr")
    score(f"--manifest pairs.csv --out there.csv --metrics psnr --server {service.url}")
    assert Path("there.csv").read_text() == Path("here.csv").read_text()
    assert Path("here.csv").read_text().count("truncated_image") == 2


def test_a_wrong_address_or_calibration_is_bad_input(score, service):
    for arguments, words in [
        (f"--server 127.0.0.1:{free_port()}", "Cannot reach a server at 127.0.0.1"),
        (f"--server {service.url} --calibration nobody", "nobody"),
    ]:
        run = score(f"ref.png good.jpg {arguments}")
        assert run.status == 2
        assert words in run.err


@pytest.mark.slow
def test_the_key_is_sent_and_a_full_queue_is_waited_for(score, tmp_path):
    key = "a-key-that-is-long-enough"
    with Service(tmp_path / "s", "--workers", "0", api_keys=key, max_queued_jobs=1) as service:
        arguments = f"ref.png good.jpg --metrics psnr --server {service.url}"
        assert "--api-key" in score(arguments).err

        parts = {
            "reference": Path("ref.png").read_bytes(),
            "distorted": Path("bad.jpg").read_bytes(),
        }
        blocking = service.client.post("/v1/jobs", files=parts).json()["id"]
        command = [*IQASERVE, "score", *arguments.split(), "--tag", "patient"]
        with subprocess.Popen(command, env=environment(api_key=key), stderr=subprocess.PIPE) as run:
            try:
                assert b"Trying again" in run.stderr.readline()
                service.client.delete(f"/v1/jobs/{blocking}").raise_for_status()
                eventually(lambda: service.client.get("/v1/jobs?tag=patient").json()["jobs"])
            finally:
                run.kill()
