"""What a release has stored opens whole in every later one.

Each `tests/data/format-N` is a data folder that a release wrote, with lifetimes of a century, and
`answers.json` has what that release said about it. Neither is ever rewritten.
`python -m tests.service.freeze` writes those of a new format.
"""

import json
import shutil

import pytest

from app.jobs.database import SERVICE_KEY, Database, NewerFormatError
from app.jobs.records import FORMAT, QueueName
from app.jobs.settings import Settings
from app.jobs.statistics import counts, queue_state
from tests.service.harness import ROOT, SCORING_ONLY, RedisServer, Service
from tests.service.parts import attached_blobs, holders, miscounted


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


def assert_opens_whole(service, answers):
    client = service.client
    for url, then in answers["documents"].items():
        assert_contains(client.get(url).raise_for_status().json(), then)
    for url in answers["pictures"]:
        assert client.get(url).content.startswith(b"\x89PNG")
    for url in answers.get("files", []):
        assert client.get(url).raise_for_status().content
    jobs = client.get("/v1/jobs").json()["jobs"]
    missed = [job for job in jobs if any(each["passed"] is False for each in job["results"])]
    assert missed and client.get("/v1/jobs?passed=false").json()["jobs"] == missed
    service.await_workers()
    job = client.get(answers["queued"], params={"wait": 60}).json()
    assert job["results"][0]["metrics"]["psnr"]["dmos"] is not None
    assert client.get(f"{answers['queued']}/results/0/reference.png").status_code == 200


def copied(version, target):
    stored = ROOT / "tests" / "data" / f"format-{version}"
    shutil.copytree(stored, target)
    return json.loads((stored / "answers.json").read_text())


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_data_folder_opens_whole_and_its_queued_job_finishes(tmp_path, version):
    answers = copied(version, tmp_path / "data")
    with Service(tmp_path, *SCORING_ONLY) as service:
        assert_opens_whole(service, answers)
        assert miscounted(service.redis()) == {}


@pytest.mark.fleet
def test_the_first_format_opens_without_a_blob_store_and_can_be_erased(tmp_path):
    answers = copied(1, tmp_path / "redis")
    with (
        RedisServer(tmp_path / "redis") as server,
        Service(tmp_path, *SCORING_ONLY, redis_url=server.url) as service,
    ):
        assert_opens_whole(service, answers)
        for kind in ("jobs", "evaluations", "syntheses"):
            for each in service.client.get(f"/v1/{kind}").json()[kind]:
                service.client.delete(f"/v1/{kind}/{each['id']}").raise_for_status()
        assert all(service.client.get(url).status_code == 404 for url in answers["pictures"])
        left = {
            key.decode().removeprefix("iqa:blob:") for key in server.client().keys("iqa:blob:*")
        }
        assert (left, miscounted(server.client())) == (attached_blobs(server.client()), {})


def test_data_of_a_newer_format_is_left_alone(tmp_path):
    copied(FORMAT, tmp_path / "redis")
    with RedisServer(tmp_path / "redis") as server:
        server.client().hset(SERVICE_KEY, "format", f"v{FORMAT + 1}")
        with pytest.raises(NewerFormatError):
            queue_state(Database(Settings(redis_url=server.url)), QueueName.SCORING)
        assert server.client().hget(SERVICE_KEY, "format").decode() == f"v{FORMAT + 1}"


def test_an_upgrade_that_is_repeated_changes_nothing(tmp_path):
    copied(1, tmp_path / "redis")
    with RedisServer(tmp_path / "redis") as server:
        states = []
        for _ in range(2):
            database = Database(Settings(redis_url=server.url))
            assert queue_state(database, QueueName.SCORING).queued == 1
            states.append([holders(database.redis), set(counts(database))])
            database.redis.hdel(SERVICE_KEY, "format")
        assert states[0] == states[1]
        assert miscounted(database.redis) == {}
