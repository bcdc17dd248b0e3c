"""Jobs through two gateways while workers are killed at random. It stays on loopback and ends.

python -m benchmarks.soak [--jobs 2000] [--seed 0] [--outage 30]
"""

import argparse
import io
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import numpy as np
import psutil
from PIL import Image

from benchmarks.timing import photograph, print_table
from iqaserve.images.options import Limits, Viewing
from iqaserve.metrics.catalogue import DEFAULT_METRICS, select
from iqaserve.scoring.comparison import Scorer
from tests.service.harness import Command, RedisServer, Service
from tests.service.pairs import encoded, post_job

CLIENTS = 8
SECONDS_BETWEEN_KILLS = (2, 6)
# A job that has not ended this long after it was sent is stuck.
PATIENCE_SECONDS = 180
TIME_LIMIT_SECONDS = 1500
# Small, so that results give way many times over.
REDIS_BUDGET = 64 << 20


class Soak:
    def __init__(self, gateways: list[Service], workers: Command, seed: int) -> None:
        self.gateways, self.workers, self.seed = gateways, workers, seed
        self.pixels = photograph(400, 300)
        self.deadline = time.monotonic() + TIME_LIMIT_SECONDS
        self.over = threading.Event()
        self.tally: Counter[str] = Counter()
        self.latencies: list[float] = []
        self.scores: dict[int, dict[str, float]] = {}
        self.memory: list[list[float]] = []

    def pair(self, number: int) -> tuple[bytes, bytes]:
        """Sizes keep changing, and one job in ten repeats its neighbour."""
        chance = random.Random(f"{self.seed} {number - (number % 10 == 1)}")
        pixels = self.pixels[: chance.randint(120, 300), : chance.randint(160, 400)]
        jpeg = io.BytesIO()
        Image.fromarray(pixels).save(jpeg, "JPEG", quality=chance.randint(5, 95))
        return encoded(pixels, compress_level=1), jpeg.getvalue()

    def run_job(self, number: int) -> str:
        """Send to one gateway and wait at the other, as a patient client would."""
        sender, waiter = (self.gateways[(number + step) % 2].client for step in (0, 1))
        pair, url, started = self.pair(number), None, time.monotonic()
        while time.monotonic() < min(started + PATIENCE_SECONDS, self.deadline):
            if url is None:
                answer = post_job(sender, *pair, headers={"Idempotency-Key": str(number)})
                url = answer.headers.get("location")
            else:
                answer = waiter.get(url, params={"wait": 30})
            if answer.status_code in (
                httpx.codes.TOO_MANY_REQUESTS,
                httpx.codes.SERVICE_UNAVAILABLE,
            ):
                self.tally[f"answers {answer.status_code}"] += 1
                time.sleep(int(answer.headers["retry-after"]))
            elif answer.is_error:
                return "lost"
            elif (job := answer.json())["status"] == "failed":
                return "failed"
            elif job["status"] == "finished":
                self.latencies.append(time.monotonic() - started)
                self.tally["jobs run more than once"] += job["attempts"] > 1
                metrics = job["results"][0]["metrics"]
                self.scores[number] = {name: found["score"] for name, found in metrics.items()}
                return "finished"
        return "stuck"

    def kill_at_random(self) -> None:
        chance = random.Random(self.seed)
        while not self.over.wait(chance.uniform(*SECONDS_BETWEEN_KILLS)):
            kind = chance.choice(["workers", "compute_processes"])
            with suppress(psutil.NoSuchProcess, IndexError):
                chance.choice(getattr(self.workers, kind)()).kill()
                self.tally[f"{kind.replace('_', ' ')} killed"] += 1

    def watch_memory(self) -> None:
        processes = [psutil.Process(gateway.process.pid) for gateway in self.gateways]
        while not self.over.wait(0.5):
            with suppress(psutil.NoSuchProcess, KeyError, ValueError):
                redis = self.gateways[0].client.get("/v1/status").json()["redis_bytes"]
                groups = (processes, self.workers.compute_processes())
                self.memory.append([*(max(p.memory_info().rss for p in g) for g in groups), redis])

    def wrong(self) -> int:
        """Results that differ from the engine's, computed here with nothing cached."""
        scorer, metrics = Scorer(0, Limits()), select(DEFAULT_METRICS)
        wrong = 0
        for number, scores in self.scores.items():
            reference, candidate = self.pair(number)
            found = scorer.reference(reference, Viewing()).compare(candidate, metrics, ())
            wrong += scores != {name: score.score for name, score in found.scores.items()}
        return wrong

    def figures(self) -> list[tuple[str, object]]:
        percentiles = np.percentile(self.latencies, [50, 95, 99, 100])
        lines: list[tuple[str, object]] = [
            *sorted(self.tally.items()),
            ("latency: median, 95 %, 99 %, most", ", ".join(f"{s:.2f} s" for s in percentiles)),
        ]
        _, early, _, late = (part.max(axis=0) / 2**20 for part in np.array_split(self.memory, 4))
        for name, start, end in zip(
            ["gateway", "compute process", "Redis"], early, late, strict=True
        ):
            lines.append((f"{name}: peak in the 2nd, 4th quarter", f"{start:.0f}, {end:.0f} MiB"))
        return lines


def interrupt(redis: RedisServer, soak: Soak, jobs: int, seconds: float) -> None:
    """Kill Redis once, half way, and bring it back."""
    while len(soak.scores) < jobs // 2 and not soak.over.wait(0.1):
        pass
    redis.kill()
    time.sleep(seconds)
    redis.start()


def main(jobs: int, seed: int, outage: float) -> bool:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        redis = stack.enter_context(RedisServer(folder / "redis"))
        settings = {"redis_url": redis.url, "redis_budget": REDIS_BUDGET}
        workers = stack.enter_context(Command(folder / "log", "worker", workers=3, **settings))
        gateways = [stack.enter_context(Service(folder, workers=0, **settings)) for _ in range(2)]
        gateways[0].await_workers(count=3)
        soak = Soak(gateways, workers, seed)
        with ThreadPoolExecutor(3) as chores, ThreadPoolExecutor(CLIENTS) as clients:
            running = [chores.submit(soak.kill_at_random), chores.submit(soak.watch_memory)]
            if outage:
                running.append(chores.submit(interrupt, redis, soak, jobs, outage))
            try:
                endings = Counter(clients.map(soak.run_job, range(jobs)))
            finally:
                soak.over.set()
        for chore in running:
            chore.result()
    faults = {name: endings[name] for name in ("lost", "stuck", "failed")} | {"wrong": soak.wrong()}
    lines = [("finished", endings["finished"]), *faults.items(), *soak.figures()]
    print_table(("Figure", "Value"), ((name, str(value)) for name, value in lines))
    return not any(faults.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--outage", type=float, default=30, help="seconds without Redis; 0: none")
    sys.exit(0 if main(**vars(parser.parse_args())) else 1)
