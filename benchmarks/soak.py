"""Jobs through two gateways, S3 and a replicated Redis, while parts of the service are killed.

It stays on loopback and ends by itself. It needs the same programs as `make test-fleet`.

python -m benchmarks.soak [--jobs 20000] [--seed 0] [--outage 30] [--minutes 30]
"""

import argparse
import io
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import numpy as np
import psutil
from PIL import Image
from redis.exceptions import RedisError

from benchmarks.timing import photograph, print_table
from iqaserve.images.options import Limits, Viewing
from iqaserve.metrics.catalogue import select
from iqaserve.scoring.comparison import Scorer
from tests.pictures import saved
from tests.service.harness import Command, Service, eventually
from tests.service.pairs import post_job
from tests.service.parts import attached_blobs, miscounted
from tests.service.servers import Replicated, S3Server

CLIENTS = 8
KEYS = ("first", "second")
# Quick, and one of them has a map.
METRICS = ("gscd", "ssim", "psnr")
SECONDS_BETWEEN_KILLS = (15, 45)
# A job that has not ended this long after it was sent is stuck.
PATIENCE_SECONDS = 180
# Small, so that entries are evicted and jobs expire many times over.
LIMITS = {"blob_budget": "8MiB", "job_ttl": PATIENCE_SECONDS}
# Long enough for a dead writer's reservation to expire, and for the next search for orphans.
CLEANING_SECONDS = 180


class Soak(ExitStack):
    def __init__(self, folder: Path, seed: int) -> None:
        super().__init__()
        self.folder, self.seed = folder, seed
        self.pixels = photograph(400, 300)
        self.over = threading.Event()
        self.tally: Counter[str] = Counter()
        self.latencies: list[float] = []
        self.scores: dict[int, dict[str, float]] = {}
        self.memory: list[list[float]] = []

    def start(self, minutes: float) -> None:
        self.s3 = self.enter_context(S3Server(self.folder / "s3"))
        self.redis = self.enter_context(Replicated(self.folder / "redis", replicas=2))
        self.settings = {"redis_url": self.redis.url, "redis_replicas": 1}
        self.settings |= {"api_keys": ",".join(KEYS), **LIMITS, **self.s3.settings}
        workers = Command(self.folder / "workers.log", "worker", workers=3, **self.settings)
        self.workers = self.enter_context(workers)
        self.gateways = [self.new_gateway() for _ in range(2)]
        self.gateways[0].await_workers(count=3)
        self.deadline = time.monotonic() + 60 * minutes

    def new_gateway(self) -> Service:
        return self.enter_context(Service(self.folder, workers=0, **self.settings))

    def pair(self, number: int) -> tuple[bytes, bytes]:
        """Sizes keep changing, and one job in ten repeats its neighbour."""
        chance = random.Random(f"{self.seed} {number - (number % 10 == 1)}")
        top, left = chance.randrange(230), chance.randrange(330)
        pixels = self.pixels[top:, left:][: chance.randint(24, 64), : chance.randint(24, 64)]
        jpeg = io.BytesIO()
        Image.fromarray(pixels).save(jpeg, "JPEG", quality=chance.randint(5, 95))
        return saved(pixels, compress_level=1), jpeg.getvalue()

    def run_job(self, number: int) -> str:
        """As a patient client would. One job in four is awaited at the other gateway."""
        wait = 30 if number % 4 else 0
        pair, url, started, turn = self.pair(number), None, time.monotonic(), number // 4
        if started > self.deadline:
            return "unsent"
        headers = {
            "Authorization": f"Bearer {KEYS[number % 3 == 0]}",
            "Idempotency-Key": str(number),
        }
        while time.monotonic() < started + PATIENCE_SECONDS:
            client = self.gateways[(turn := turn + 1) % 2].client
            try:
                if url is None:
                    answer = post_job(client, *pair, headers=headers, metrics=METRICS, wait=wait)
                    url = answer.headers.get("location")
                else:
                    answer = client.get(url, params={"wait": 30}, headers=headers)
            except httpx.TransportError:
                continue
            if answer.status_code in (429, 503):
                self.tally[f"answers {answer.status_code}"] += 1
                time.sleep(int(answer.headers["retry-after"]))
            elif answer.is_error:
                return "lost" if url else "refused"
            elif (job := answer.json())["status"] == "finished":
                self.latencies.append(time.monotonic() - started)
                self.tally["jobs run more than once"] += job["attempts"] > 1
                metrics = job["results"][0]["metrics"]
                self.scores[number] = {name: found["score"] for name, found in metrics.items()}
                return "finished"
            elif job["status"] in ("failed", "cancelled"):
                print(job["status"], job["error"], file=sys.stderr)
                return "failed" if job["error"] else "lost"
        return "stuck"

    def kill_at_random(self) -> None:
        """The first gateway is spared, so that its memory can be compared over the whole run."""
        chance = random.Random(self.seed)
        while not self.over.wait(chance.uniform(*SECONDS_BETWEEN_KILLS)):
            kind = chance.choice(["workers", "compute_processes", "gateways"])
            with suppress(psutil.NoSuchProcess, IndexError):
                if kind == "gateways":
                    self.gateways[1].kill()
                    self.gateways[1] = self.new_gateway()
                else:
                    chance.choice(getattr(self.workers, kind)()).kill()
                self.tally[f"{kind.replace('_', ' ')} killed"] += 1

    def interrupt(self, jobs: int, outage: float) -> None:
        def interrupt_store() -> None:
            self.s3.kill()
            time.sleep(outage)
            self.s3.start()

        def kill_primary() -> None:
            self.redis.await_replicas(2)
            self.redis.fail_over(kill=True)

        faults: dict[str, Callable[[], None]] = {
            "planned failovers": lambda: self.redis.fail_over(kill=False),
            "outages of S3": interrupt_store,
            "primaries killed": kill_primary,
        }
        for quarter, (name, fault) in enumerate(faults.items(), 1):
            while len(self.scores) < jobs * quarter // 4:
                if self.over.wait(0.1):
                    return
            fault()
            self.tally[name] += 1

    def watch_memory(self) -> None:
        gateway = [psutil.Process(self.gateways[0].process.pid)]
        while not self.over.wait(5):
            print(f"{len(self.scores)} finished", end="\r", file=sys.stderr)
            with suppress(psutil.NoSuchProcess, KeyError, ValueError, httpx.TransportError):
                state = self.gateways[0].client.get("/v1/status").json()
                groups = (gateway, self.workers.workers(), self.workers.compute_processes())
                sizes = [max(p.memory_info().rss for p in group) for group in groups]
                self.memory.append([*sizes, state["redis_bytes"], state["blob_bytes"]])

    def wrong(self) -> int:
        """Results that differ from the library's, computed here with nothing cached."""
        scorer, metrics = Scorer(0, Limits()), select(METRICS)
        wrong = 0
        for number, scores in self.scores.items():
            reference, candidate = self.pair(number)
            found = scorer.reference(reference, Viewing()).compare(candidate, metrics, ())
            wrong += scores != {name: score.score for name, score in found.scores.items()}
        return wrong

    def storage_faults(self) -> dict[str, int]:
        """What is still wrong once the gateways have had time to clean up."""
        redis, faults = self.redis.primary.client(), {}

        def is_clean() -> bool:
            # Redis is read on both sides of the listing, since entries may expire meanwhile.
            before, stored, after = attached_blobs(redis), self.s3.names(), attached_blobs(redis)
            faults["orphaned blobs"] = len(stored - before)
            faults["wrong usage counters"] = len(miscounted(redis))
            faults["missing blobs"] = len(after - stored)
            return not any(faults.values())

        with suppress(AssertionError, RedisError):
            eventually(is_clean, CLEANING_SECONDS, 5)
        return faults

    def figures(self) -> list[tuple[str, object]]:
        percentiles = np.percentile(self.latencies, [50, 95, 99, 100])
        lines: list[tuple[str, object]] = [
            *sorted(self.tally.items()),
            ("latency: median, 95 %, 99 %, most", ", ".join(f"{s:.2f} s" for s in percentiles)),
        ]
        _, early, _, late = (part.max(axis=0) / 2**20 for part in np.array_split(self.memory, 4))
        names = ["gateway", "worker", "compute process", "Redis", "blobs"]
        for name, start, end in zip(names, early, late, strict=True):
            lines.append((f"{name}: peak in the 2nd, 4th quarter", f"{start:.1f}, {end:.1f} MiB"))
        return lines


def main(jobs: int, seed: int, outage: float, minutes: float) -> bool:
    with tempfile.TemporaryDirectory() as folder, Soak(Path(folder), seed) as soak:
        soak.start(minutes)
        started = time.monotonic()
        with ThreadPoolExecutor(3) as chores, ThreadPoolExecutor(CLIENTS) as clients:
            running = [chores.submit(soak.kill_at_random), chores.submit(soak.watch_memory)]
            if outage:
                running.append(chores.submit(soak.interrupt, jobs, outage))
            try:
                endings = Counter(clients.map(soak.run_job, range(jobs)))
            finally:
                soak.over.set()
        soak.tally["seconds"] = round(time.monotonic() - started)
        for chore in running:
            chore.result()
        faults = {name: endings[name] for name in ("lost", "stuck", "failed", "refused", "unsent")}
        faults |= {"wrong": soak.wrong()} | soak.storage_faults()
    lines = [("finished", endings["finished"]), *faults.items(), *soak.figures()]
    print_table(("Figure", "Value"), ((name, str(value)) for name, value in lines))
    return not any(faults.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--outage", type=float, default=30, help="seconds without S3; 0: no outage and no failover"
    )
    parser.add_argument("--minutes", type=float, default=30, help="after which no job is sent")
    sys.exit(0 if main(**vars(parser.parse_args())) else 1)
