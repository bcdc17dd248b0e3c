"""What the service adds to scoring, how it scales, and how long it takes to start. On loopback."""

import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from app.jobs.settings import Settings
from benchmarks import capacity
from benchmarks.calls import Pairs, connect, submit, sustained
from benchmarks.timing import Row, print_rows
from iqaserve.images.options import Limits, Viewing
from iqaserve.metrics.catalogue import DEFAULT_METRICS, MAPS, select
from iqaserve.scoring.comparison import Scorer
from tests.service.harness import IQASERVE, ROOT, Service, environment
from tests.service.pairs import finished_job, post_job

SMALL = "512 x 512"
EXAMPLES = [ROOT / "examples" / name for name in ("reference.png", "distorted.jpg")]


@contextmanager
def warm_service(workers: int, **settings: object) -> Iterator[Service]:
    with (
        tempfile.TemporaryDirectory() as folder,
        Service(folder, workers=workers, evaluation_workers=0, **settings) as service,
    ):
        service.await_rest(workers)
        yield service


def median_row(case: str, seconds: list[float], target: int) -> Row:
    ms = 1000 * statistics.median(seconds[10:])
    return Row(f"{case}, median", SMALL, f"{ms:.1f} ms", f"at most {target} ms", ms <= target)


def latency_rows(service: Service) -> Iterator[Row]:
    """With a trivial metric, the overhead is not the difference of two large and noisy times."""
    pairs, connection = Pairs(512, 512), connect(service)
    scorer = Scorer(Settings().reference_cache_bytes, Limits())
    maps = [name for name, spec in MAPS.items() if spec.main]
    for case, names, jobs in [
        ("`psnr` alone", ["psnr"], 200),
        ("default job", DEFAULT_METRICS, 80),
    ]:
        beyond, hits, options = [], [], f"metrics={','.join(names)}"
        for _ in range(jobs):
            pair = pairs.new()
            started = time.perf_counter()
            scorer.reference(pair[0], Viewing()).compare(pair[1], select(names), maps)
            bare = time.perf_counter() - started
            beyond.append(submit(connection, pair, options)[0] - bare)
            seconds, job = submit(connection, pair, options)
            assert job["attempts"] == 0
            hits.append(seconds)
        yield median_row(f"HTTP round trip beyond decoding and computing, {case}", beyond, 15)
        yield median_row(f"Cache hit, {case}", hits, 8)


def fairness_rows(service: Service) -> Iterator[Row]:
    """How long another key's job waits for the one worker. A step is one candidate."""
    source, client = Pairs(512, 512), service.client

    def seconds(job: dict, start: str, end: str) -> float:
        return (
            datetime.fromisoformat(job[end]) - datetime.fromisoformat(job[start])
        ).total_seconds()

    step = statistics.median(
        seconds(finished_job(client, *source.new()), "started_at", "finished_at") for _ in range(5)
    )
    loads = {
        "a backlog of 100 jobs": [source.new() for _ in range(100)],
        "32-candidate jobs": [[source.new()[n > 0] for n in range(33)] for _ in range(3)],
    }
    for case, requests in loads.items():
        urls = [post_job(client, *files).headers["location"] for files in requests]
        other = {"Authorization": "Bearer other"}
        jobs = [finished_job(client, *source.new(), headers=other) for _ in range(10)]
        assert client.get(urls[-1]).json()["status"] == "queued"
        for url in urls:
            client.delete(url)
        steps = max(seconds(job, "created_at", "started_at") for job in jobs) / step
        case = f"Longest of 10 waits behind another key's {case.removeprefix('a ')}"
        yield Row(case, SMALL, f"{steps:.1f} steps", "at most 3 steps", steps <= 3)


def start_rows() -> Iterator[Row]:
    """From starting `iqaserve serve` with its defaults until it has answered a default job."""
    pair = [file.read_bytes() for file in EXAMPLES]
    with tempfile.TemporaryDirectory() as folder:
        times = []
        for run in range(4):
            started = time.perf_counter()
            with Service(
                Path(folder, str(run)), NUMBA_CACHE_DIR=Path(folder, "kernels")
            ) as service:
                finished_job(service.client, *pair)
                times.append(time.perf_counter() - started)
                if run == 0:
                    service.await_workers("evaluation")
    cases = [
        ("First start", times[0], 20),
        ("Later start, median", statistics.median(times[1:]), 4),
    ]
    for case, seconds, target in cases:
        yield Row(case, "600 x 400", f"{seconds:.1f} s", f"at most {target} s", seconds <= target)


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


def command_rows() -> Iterator[Row]:
    times = []
    for _ in range(6):
        started = time.perf_counter()
        subprocess.run(
            [*IQASERVE, "score", *EXAMPLES], env=environment(), check=True, capture_output=True
        )
        times.append(time.perf_counter() - started)
    seconds = statistics.median(times[1:])
    case = "`iqaserve score`, whole process, median"
    yield Row(case, "600 x 400", f"{seconds:.2f} s", "at most 2 s", seconds <= 2)


def rows() -> Iterator[Row]:
    with warm_service(1) as one:
        yield from latency_rows(one)
        with warm_service(2) as two:
            yield from scaling_rows(one, two)
    with warm_service(1, api_keys="first,other") as shared:
        yield from fairness_rows(shared)
    yield from capacity.rows()
    yield from start_rows()
    yield from command_rows()


if __name__ == "__main__":
    print_rows(rows())
