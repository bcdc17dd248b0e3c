"""An accepted job always ends. Every fault here is a real signal to a real process."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import psutil
import pytest

from tests.pictures import saved
from tests.service.harness import SCORING_ONLY, RedisServer, Service, eventually, is_running
from tests.service.pairs import assert_problem, finished_job, new_pair, post_job


@pytest.fixture(scope="module")
def running_service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("faults"), *SCORING_ONLY, job_timeout=5) as service:
        yield service


@pytest.fixture
def victim(running_service):
    finished_job(running_service.client, *new_pair())
    return running_service


def status(service, url, wait=0):
    return service.client.get(url, params={"wait": wait}).json()


def held_job(service):
    """A job that is certainly running, because the process that has it is stopped."""
    [compute] = service.compute_processes()
    compute.suspend()
    url = post_job(service.client, *new_pair()).headers["location"]
    eventually(lambda: status(service, url)["status"] == "running")
    return url, compute


def ending(service, url):
    job = status(service, url, wait=120)
    return job["status"], job["attempts"]


@pytest.mark.parametrize(
    "number", [pytest.param(signal.SIGKILL, marks=pytest.mark.fleet), signal.SIGSEGV]
)
def test_a_job_is_retried_when_its_compute_process_dies(victim, number):
    url, compute = held_job(victim)
    compute.send_signal(number)
    with suppress(psutil.NoSuchProcess):
        compute.resume()
    assert ending(victim, url) == ("finished", 2)


@pytest.mark.fleet
def test_a_job_is_retried_when_its_compute_process_hangs(victim):
    url, compute = held_job(victim)
    assert ending(victim, url) == ("finished", 2)
    assert not is_running(compute)


@pytest.mark.fleet
def test_an_idle_compute_process_is_replaced_without_waiting_for_a_job(victim):
    starts = len(victim.events("worker ready"))
    victim.compute_processes()[0].kill()
    eventually(lambda: len(victim.events("worker ready")) > starts)
    assert finished_job(victim.client, *new_pair())["attempts"] == 1


@pytest.mark.fleet
def test_a_job_that_kills_three_times_fails_and_the_queue_moves_on(victim):
    heavy = new_pair(1200, 900, candidates=6, format="BMP")
    poison = post_job(victim.client, *heavy, metrics="all").headers["location"]
    innocent = post_job(victim.client, *new_pair()).headers["location"]
    for attempt in (1, 2, 3):
        eventually(lambda: status(victim, poison)["attempts"] == attempt, 120)  # noqa: B023
        victim.compute_processes()[0].kill()
    job = status(victim, poison, wait=60)
    assert (job["status"], job["error"]["code"]) == ("failed", "compute_crashed")
    assert ending(victim, innocent) == ("finished", 1)


@pytest.mark.fleet
def test_a_killed_workers_job_runs_again_and_its_child_does_not_linger(victim):
    url, compute = held_job(victim)
    victim.workers()[0].kill()
    assert ending(victim, url) == ("finished", 2)
    assert not is_running(compute)


@pytest.mark.fleet
def test_a_job_popped_by_a_worker_that_dies_before_claiming_it_runs_again(victim):
    [worker], redis = victim.workers(), victim.redis()

    def stop_while_popping():
        worker.suspend()
        if any("b" in c["flags"] and c["cmd"] == "blmove" for c in redis.client_list()):
            url = post_job(victim.client, *new_pair()).headers["location"]
            if redis.llen("rq:queue:iqa-scoring:intermediate"):
                return url
            victim.client.delete(url)
        worker.resume()
        return None

    url = eventually(stop_while_popping, interval=0.3)
    worker.kill()
    assert ending(victim, url) == ("finished", 1)


def test_deleting_a_running_job_stops_it_and_tells_those_who_wait(victim):
    url, compute = held_job(victim)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(status, victim, url, wait=60)
        eventually(waiting.running)
        time.sleep(1)
        assert victim.client.delete(url).status_code == 204
        assert waiting.result()["status"] == "cancelled"
    eventually(lambda: not is_running(compute))
    assert victim.client.get("/v1/status").json()["queued_bytes"] == 0


@pytest.mark.fleet
def test_nothing_is_lost_when_everything_is_killed(tmp_path):
    folder = tmp_path / "a folder with spaces"
    with Service(folder, *SCORING_ONLY) as first:
        first.await_workers()
        done = finished_job(first.client, *new_pair())
        running, _ = held_job(first)
        queued = [post_job(first.client, *new_pair()).headers["location"] for _ in range(5)]
        first.kill()
    with Service(folder, *SCORING_ONLY) as second:
        assert status(second, f"/v1/jobs/{done['id']}") == done
        assert second.client.get(done["results"][0]["maps"]["eta"]).status_code == 200
        assert [ending(second, url) for url in queued] == [("finished", 1)] * 5
        assert ending(second, running) == ("finished", 2)


@pytest.mark.fleet
def test_sigterm_puts_a_running_job_back_and_answers_those_who_wait(tmp_path):
    with Service(tmp_path, *SCORING_ONLY, shutdown_grace=1) as first, ThreadPoolExecutor() as pool:
        first.await_workers()
        url, _ = held_job(first)
        waiting = pool.submit(post_job, first.client, *new_pair(), wait=120)
        eventually(lambda: first.queue()["queued"] == 1)
        first.process.terminate()
        assert waiting.result().status_code == 202
        assert first.process.wait(60) == 0
    with Service(tmp_path, "--workers", "0") as second:
        assert status(second, url)["status"] == "queued"
        assert second.queue() | {"oldest_seconds": 0} == {
            "name": "scoring", "queued": 2, "running": 0, "workers": 0, "warming": 0,
            "oldest_seconds": 0,
        }  # fmt: skip


@pytest.mark.fleet
def test_everything_resumes_after_redis_was_down(tmp_path):
    with (
        RedisServer(tmp_path / "redis") as redis,
        Service(tmp_path, *SCORING_ONLY, "--redis-url", redis.url) as service,
    ):
        service.await_workers()
        running, compute = held_job(service)
        queued = post_job(service.client, *new_pair()).headers["location"]
        redis.kill()
        compute.resume()
        eventually(lambda: service.events("job interrupted"))
        for answer in (post_job(service.client, *new_pair()), service.client.get("/readyz")):
            assert_problem(answer, 503, "redis_unavailable")
            assert int(answer.headers["retry-after"]) > 0
        assert service.client.get("/healthz").status_code == 200

        redis.start()
        eventually(lambda: service.client.get("/readyz").status_code == 200)
        assert ending(service, queued) == ("finished", 1)
        assert ending(service, running) == ("finished", 2)
        assert service.compute_processes() == [compute]
        assert "Traceback" not in service.log


def test_a_job_that_runs_out_of_memory_fails_and_is_counted(victim):
    [compute] = victim.compute_processes()
    usual = compute.rlimit(psutil.RLIMIT_AS)
    compute.rlimit(psutil.RLIMIT_AS, (compute.memory_info().vms + (60 << 20), usual[1]))
    try:
        flat = saved(np.zeros((2500, 2500), np.uint8))
        job = post_job(victim.client, flat, flat, wait=120).json()
    finally:
        compute.rlimit(psutil.RLIMIT_AS, usual)
    assert (job["status"], job["error"]["code"]) == ("failed", "out_of_memory")
    counter = 'iqa_failures_total{code="out_of_memory",kind="score"} 1.0'
    assert counter in victim.client.get("/metrics").text


def test_the_embedded_server_is_started_again_when_it_dies(victim):
    done = finished_job(victim.client, *new_pair())
    victim.descendants("valkey-server")[0].kill()
    eventually(lambda: victim.events("embedded server ended"))
    eventually(lambda: victim.client.get(f"/v1/jobs/{done['id']}").json() == done)
    assert finished_job(victim.client, *new_pair())["attempts"] == 1
