"""Keys and jobs that compete for real workers and for a machine's memory."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import psutil
import pytest

from app.jobs.machine import private_bytes
from app.jobs.settings import MIB
from tests.pictures import cat, saved
from tests.service.harness import SCORING_ONLY, Service, eventually
from tests.service.pairs import assert_problem, finished_job, new_pair, post_job, unseen

pytestmark = pytest.mark.fleet

BUDGET = 2600 * MIB
OTHER_KEY = {"Authorization": "Bearer other"}


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    settings = {"api_keys": "first,other", "memory_budget": BUDGET, "reference_cache_bytes": 0}
    with Service(
        tmp_path_factory.mktemp("shared"), workers=2, evaluation_workers=0, **settings
    ) as service:
        service.await_workers(count=2)
        yield service


@contextmanager
def peak_memory(processes):
    """Yields a list that ends up with the processes' total memory at first and at its highest."""
    seen, over = [], threading.Event()

    def watch():
        while not seen or not over.wait(0.005):
            seen.append(sum(private_bytes(process.pid) for process in processes))

    thread, found = threading.Thread(target=watch), []
    thread.start()
    try:
        yield found
    finally:
        over.set()
        thread.join()
        found += seen[0], max(seen)


def tiled(megapixels, format="JPEG"):
    """A pair that no cache has seen."""
    tiles = round(megapixels**0.5 * 2)
    pixels = unseen(cat(500, 500), 2)
    return [saved(np.tile(each, (tiles, tiles, 1)), format) for each in (pixels, unseen(pixels))]


def test_a_small_job_passes_another_keys_backlog_and_long_job(tmp_path):
    with Service(tmp_path, *SCORING_ONLY, api_keys="first,other") as service:
        service.await_workers()
        client, [compute] = service.client, service.compute_processes()
        files = new_pair(300, 200, candidates=32, format="BMP")
        compute.suspend()
        long = post_job(client, *files).headers["location"]
        backlog = [post_job(client, *new_pair()).headers["location"] for _ in range(5)]
        small = post_job(client, *new_pair(), headers=OTHER_KEY).headers["location"]
        compute.resume()

        last, long, small = (
            client.get(url, params={"wait": 120}, headers=headers).json()
            for url, headers in [(backlog[-1], {}), (long, {}), (small, OTHER_KEY)]
        )
        assert small["finished_at"] < long["finished_at"] < last["finished_at"]
        assert long["attempts"] == 1
        again = finished_job(client, *files)["results"]
        for paused, cached in zip(long["results"], again, strict=True):
            assert list(paused["maps"]) == list(cached["maps"])
            assert paused["metrics"] == {
                k: v | {"cached": False} for k, v in cached["metrics"].items()
            }


def test_the_same_pair_sent_twice_leaves_the_second_worker_free(shared):
    client, redis, pair = shared.client, shared.redis(), tiled(4)
    first = post_job(client, *pair).json()["id"]
    eventually(lambda: first.encode() in redis.mget(redis.keys("iqa:computing:*")), interval=0.002)
    second = post_job(client, *pair).json()["id"]
    eventually(lambda: redis.hget(f"iqa:job:{second}", "behind"), interval=0.002)
    assert shared.queue()["running"] == 1
    job = client.get(f"/v1/jobs/{second}", params={"wait": 120}).json()
    assert (job["attempts"], job["results"][0]["metrics"]["mad"]["cached"]) == (1, True)


def test_large_jobs_stay_within_the_machines_memory_and_one_that_cannot_is_refused(shared):
    huge = saved(np.zeros((8000, 8000), np.uint8))
    refused = post_job(shared.client, huge, huge)
    assert_problem(refused, 413, "job_too_large")
    needed, most = map(int, re.findall(r"(\d+) MiB", refused.json()["detail"]))

    everything = [psutil.Process(shared.process.pid), *shared.descendants()]
    # Each fits alone, and two do not fit together.
    pairs = [tiled(0.7 * 64 * most / needed) for _ in range(2)]
    with peak_memory(everything) as memory, ThreadPoolExecutor() as pool:
        jobs = list(pool.map(lambda pair: finished_job(shared.client, *pair), pairs))
    first, second = sorted(jobs, key=lambda job: job["started_at"])
    assert first["finished_at"] <= second["started_at"]
    assert memory[1] <= BUDGET


def test_a_pair_passes_another_keys_large_job_that_waits_for_memory(shared):
    client, huge = shared.client, saved(np.zeros((8000, 8000), np.uint8))
    needed, most = map(int, re.findall(r"(\d+) MiB", post_job(client, huge, huge).json()["detail"]))
    computes = shared.compute_processes()
    for compute in computes:
        compute.suspend()
    try:
        large = [post_job(client, *tiled(0.6 * 64 * most / needed)) for _ in range(2)]
        eventually(lambda: shared.queue()["running"] == 1)
        url = post_job(client, *tiled(1), headers=OTHER_KEY).headers["location"]
        eventually(lambda: client.get(url, headers=OTHER_KEY).json()["status"] == "running")
        assert client.get(large[1].headers["location"]).json()["status"] == "queued"
    finally:
        for compute in computes:
            compute.resume()
    client.delete(large[1].headers["location"])
    eventually(lambda: shared.queue()["running"] == 0)
    shared.await_workers(count=2)


def test_a_gateways_memory_does_not_grow_with_requests_previews_or_maps(shared):
    client, gateway = shared.client, [psutil.Process(shared.process.pid)]
    pixels = np.tile(unseen(cat(500, 500)), (10, 8, 1))
    files = [saved(pixels // step * step, "BMP") for step in (1, 2, 4, 8)]
    with peak_memory(gateway) as memory:
        job = post_job(client, *files, metrics="psnr", wait=120).json()
    assert job["status"] == "finished"
    assert memory[1] - memory[0] < 0.6 * sum(map(len, files))

    noise = np.random.default_rng(0).integers(0, 256, (2500, 2800, 3), np.uint8)
    job = finished_job(client, saved(noise // 2, "BMP"), saved(noise, "BMP"), metrics="gscd")
    urls = [f"/v1/jobs/{job['id']}/results/0/distorted.png"] * 40
    urls.append(job["results"][0]["maps"]["gscd"])

    def size(url):
        with client.stream("GET", url) as answer:
            return sum(map(len, answer.raise_for_status().iter_bytes()))

    with peak_memory(gateway) as memory, ThreadPoolExecutor(len(urls)) as pool:
        sizes = list(pool.map(size, urls))
    assert sizes[0] > 20 * MIB
    assert memory[1] - memory[0] < 100 * MIB
