"""What the service adds to scoring, how it scales, and what a job costs Redis. All on loopback."""

import http.client
import io
import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import httpx
import psutil
from PIL import Image

from app.jobs.settings import Settings
from benchmarks.timing import SIZES, Row, photograph, print_rows
from iqaserve.images.options import Limits, Viewing
from iqaserve.metrics.catalogue import DEFAULT_METRICS, MAPS, select
from iqaserve.scoring.comparison import Scorer
from tests.service.harness import IQASERVE, ROOT, Service, environment

SMALL = "512 x 512"
_serial = count()


class Pairs:
    """A PNG and its JPEG, with one pixel changed each time so that no cache has seen them."""

    def __init__(self, width: int, height: int) -> None:
        self._pixels = photograph(width, height)

    def new(self) -> tuple[bytes, bytes]:
        self._pixels[0, 0] = list(next(_serial).to_bytes(3))
        image, png, jpeg = Image.fromarray(self._pixels), io.BytesIO(), io.BytesIO()
        image.save(png, "PNG", compress_level=1)
        image.save(jpeg, "JPEG", quality=50)
        return png.getvalue(), jpeg.getvalue()


def submit(connection: http.client.HTTPConnection, pair: tuple[bytes, bytes]) -> tuple[float, dict]:
    """The seconds of one round trip with `wait`, and the job."""
    request = httpx.Request("POST", "/", files={"reference": pair[0], "distorted": pair[1]})
    body, headers = request.read(), {"Content-Type": request.headers["Content-Type"]}
    started = time.perf_counter()
    connection.request("POST", "/v1/jobs?wait=120", body, headers)
    answer = connection.getresponse().read()
    seconds, job = time.perf_counter() - started, json.loads(answer)
    assert job.get("status") == "finished", job
    return seconds, job


def connect(service: Service) -> http.client.HTTPConnection:
    return http.client.HTTPConnection(service.url.removeprefix("http://"))


def latency_rows(service: Service) -> Iterator[Row]:
    pairs, connection = Pairs(512, 512), connect(service)
    scorer, metrics = Scorer(Settings().reference_cache_bytes, Limits()), select(DEFAULT_METRICS)
    maps = [name for name, spec in MAPS.items() if spec.main]
    beyond, hits = [], []
    for _ in range(80):
        pair = pairs.new()
        started = time.perf_counter()
        scorer.reference(pair[0], Viewing()).compare(pair[1], metrics, maps)
        bare = time.perf_counter() - started
        beyond.append(submit(connection, pair)[0] - bare)
        seconds, job = submit(connection, pair)
        assert job["attempts"] == 0
        hits.append(seconds)
    for case, times, target in [
        ("HTTP round trip beyond decoding and computing, median", beyond, 15),
        ("Cache hit, no worker involved, median", hits, 10),
    ]:
        ms = 1000 * statistics.median(times[10:])
        yield Row(case, SMALL, f"{ms:.1f} ms", f"at most {target} ms", ms <= target)


def sustained(service: Service, pairs: list[tuple[bytes, bytes]], clients: int = 4) -> float:
    """Jobs a second, with the queue never empty."""

    def send_share(index: int) -> None:
        connection = connect(service)
        for pair in pairs[index::clients]:
            submit(connection, pair)

    started = time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        list(pool.map(send_share, range(clients)))
    return len(pairs) / (time.perf_counter() - started)


def scaling_rows(one: Service, two: Service) -> Iterator[Row]:
    source = Pairs(512, 512)
    rates = [
        [sustained(service, [source.new() for _ in range(80)]) for service in (one, two)]
        for _ in range(3)
    ]
    single, double = (max(column) for column in zip(*rates, strict=True))
    measured = f"{double / single:.2f} times ({double:.1f} and {single:.1f} jobs/s)"
    case = "Two workers against one, distinct pairs"
    yield Row(case, SMALL, measured, "at least 1.6 times", double / single >= 1.6)


def cost_rows(service: Service) -> Iterator[Row]:
    """CPU time and Redis memory of one default job, for sizing a fleet."""
    processes = {
        "worker": [*service.workers(), *service.compute_processes()],
        "gateway": [psutil.Process(service.process.pid)],
        "Redis": service.descendants("valkey-server"),
    }

    def cpu_seconds() -> list[float]:
        return [sum(sum(p.cpu_times()[:2]) for p in group) for group in processes.values()]

    redis, connection = service.redis(), connect(service)
    for (width, height), jobs in zip(SIZES, (100, 20), strict=True):
        source, size = Pairs(width, height), f"{width} x {height}"
        pairs = [source.new() for _ in range(jobs)]
        before = cpu_seconds()
        job_id = [submit(connection, pair)[1] for pair in pairs][-1]["id"]
        spent = zip(processes, before, cpu_seconds(), strict=True)
        parts = [f"{name} {1000 * (end - start) / jobs:.1f} ms" for name, start, end in spent]
        yield Row("CPU time of a default job", size, ", ".join(parts))

        record = f"iqa:job:{job_id}"
        items = [f"iqa:item:{name}" for name in redis.hget(record, "items").decode().split()]
        files, findings, kept = (
            sum(redis.memory_usage(key, samples=0) for key in keys) / 1000
            for keys in (items[:2], items[2:], [record])
        )
        measured = f"record {kept:.1f} kB, files {files:.0f} kB, scores and maps {findings:.0f} kB"
        yield Row("Redis memory of a default job", size, measured)


def command_rows() -> Iterator[Row]:
    files = [ROOT / "examples" / name for name in ("reference.png", "distorted.jpg")]
    times = []
    for _ in range(6):
        started = time.perf_counter()
        subprocess.run(
            [*IQASERVE, "score", *files], env=environment(), check=True, capture_output=True
        )
        times.append(time.perf_counter() - started)
    seconds = statistics.median(times[1:])
    case = "`iqaserve score`, whole process, median"
    yield Row(case, "600 x 400", f"{seconds:.2f} s", "at most 2 s", seconds <= 2)


def rows() -> Iterator[Row]:
    with (
        tempfile.TemporaryDirectory() as folder,
        Service(Path(folder, "1"), "--workers", "1", evaluation_workers=0) as one,
        Service(Path(folder, "2"), "--workers", "2", evaluation_workers=0) as two,
    ):
        one.await_workers()
        two.await_workers(count=2)
        yield from latency_rows(one)
        yield from scaling_rows(one, two)
        yield from cost_rows(one)
    yield from command_rows()


if __name__ == "__main__":
    print_rows(rows())
