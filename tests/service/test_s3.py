"""The service with a real S3 server."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import pytest

from app.jobs.storage.places import place_at
from iqaserve.errors import InputError
from tests.pictures import decoded
from tests.service.harness import SCORING_ONLY, RedisServer, Service, eventually
from tests.service.pairs import assert_problem, finished_job, new_pair, post_job
from tests.service.parts import attached_blobs, miscounted
from tests.service.servers import S3Server


@pytest.mark.parametrize("url", ["/folder", "file://folder", "s3://", "s3://a:b@c", "ftp://host/x"])
def test_a_bad_blob_url_is_named(url):
    with pytest.raises(InputError, match="IQA_BLOB_URL"):
        place_at(url)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("s3")
    with (
        S3Server(folder / "s3") as s3,
        RedisServer(folder / "redis") as redis,
        Service(folder, *SCORING_ONLY, redis_url=redis.url, **s3.settings) as service,
    ):
        service.await_workers()
        yield s3, redis.client(), service


@pytest.mark.fleet
def test_files_go_to_the_bucket_and_deleting_the_job_erases_them(running):
    s3, redis, service = running
    before, pair = s3.names(), new_pair(900, 700, format="BMP")
    job = finished_job(service.client, *pair, metrics="gscd")
    assert service.client.get(job["results"][0]["maps"]["gscd"]).status_code == 200
    preview = service.client.get(f"/v1/jobs/{job['id']}/results/0/distorted.png")
    assert (decoded(preview.content) == decoded(pair[1])).all()
    assert (len(s3.names() - before), redis.keys("iqa:blob:*")) == (5, [])
    service.client.delete(f"/v1/jobs/{job['id']}")
    assert s3.names() == before


@pytest.mark.fleet
def test_an_outage_gives_503_and_pending_jobs_resume_by_themselves(running):
    s3, _, service = running
    [compute], client = service.compute_processes(), service.client
    compute.suspend()
    urls = [post_job(client, *new_pair()).headers["location"] for _ in range(3)]
    s3.kill()
    compute.resume()
    try:
        for answer in (post_job(client, *new_pair()), client.get("/readyz")):
            assert_problem(answer, 503, "blob_store_unavailable")
        assert client.get(urls[0], params={"wait": 4}).json()["status"] in ("queued", "running")
    finally:
        s3.start()
    jobs = [client.get(url, params={"wait": 60}).json() for url in urls]
    assert [(job["status"], job["attempts"]) for job in jobs] == [("finished", 1)] * 3


@pytest.mark.fleet
def test_what_a_killed_gateway_was_writing_is_collected(running, tmp_path):
    s3, redis, service = running
    with Service(tmp_path, "--workers", "0", **service.settings) as doomed:
        s3.process.send_signal(signal.SIGSTOP)
        with ThreadPoolExecutor() as pool, suppress(httpx.TransportError):
            sent = pool.submit(post_job, doomed.client, *new_pair())
            [reservation] = eventually(lambda: redis.zrange("iqa:reservations", 0, -1))
            time.sleep(1)
            doomed.process.send_signal(signal.SIGSTOP)
            s3.process.send_signal(signal.SIGCONT)
            eventually(lambda: s3.names() - attached_blobs(redis))
            doomed.kill()
            sent.result()
    # As half a minute would.
    redis.zadd("iqa:reservations", {reservation: 1})
    eventually(lambda: s3.names() == attached_blobs(redis))
    eventually(lambda: miscounted(redis) == {})
