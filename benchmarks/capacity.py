"""What a job costs each process, and how many jobs one Redis can take. All on loopback."""

import re
import shutil
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from app.jobs.database import SERVICE_KEY, Database
from app.jobs.settings import Settings
from app.jobs.storage.blobs import Blobs
from app.jobs.storage.janitor import Janitor
from benchmarks.calls import Pairs, sustained
from benchmarks.timing import SIZES, Row, print_rows
from tests.service.harness import RedisServer, Service

TINY = (48, 48)
# The jobs a second that the sizing guide gives each Redis.
FLEET_RATE = 300
_QUOTED = re.compile(rb'"((?:[^"\\]|\\.)*)"')


def cpu_seconds(processes: Iterable[psutil.Process]) -> float:
    """From each process's CPU clock, which is much finer than psutil's hundredth of a second."""
    # The clock's id, as Linux's clock_getcpuclockid makes it.
    return sum(time.clock_gettime(~each.pid << 3 | 2) for each in processes)


def cost_rows(service: Service, server: RedisServer) -> Iterator[Row]:
    """CPU time and storage of one default job, while the workers always have work."""
    groups = {
        "worker": [*service.workers(), *service.compute_processes()],
        "gateway": [psutil.Process(service.process.pid)],
        "Redis": [psutil.Process(server.process.pid)],
    }

    def stored() -> tuple[int, int]:
        state = service.client.get("/v1/status").json()
        return state["redis_bytes"], state["blob_bytes"]

    for (width, height), jobs in zip((TINY, *SIZES), (600, 80, 20), strict=True):
        source, size = Pairs(width, height), f"{width} x {height}"
        pairs = [source.new() for _ in range(jobs)]
        was_stored, before = stored(), {name: cpu_seconds(group) for name, group in groups.items()}
        rate = sustained(service, pairs)
        spent = {name: (cpu_seconds(group) - before[name]) / jobs for name, group in groups.items()}
        # Redis also serves each process's report once a second, whether or not there are jobs.
        time.sleep(5)
        idle = (cpu_seconds(groups["Redis"]) - before["Redis"] - jobs * spent["Redis"]) / 5
        spent["Redis"] -= idle / rate
        parts = [f"{name} {1000 * seconds:.1f} ms" for name, seconds in spent.items()]
        yield Row(f"CPU time of a default job, at {rate:.1f} a second", size, ", ".join(parts))
        memory, disk = (
            (now - then) / jobs / 1000 for now, then in zip(stored(), was_stored, strict=True)
        )
        yield Row("Storage of a default job", size, f"Redis {memory:.1f} kB, blobs {disk:.0f} kB")
    yield Row(
        "Redis's CPU time with one gateway and two workers idle", "", f"{1000 * idle:.1f} ms/s"
    )


def recorded_calls(service: Service, server: RedisServer, jobs: int) -> list[list[bytes]]:
    """Every command that gateway and workers send to Redis for this many tiny jobs."""
    source, lines = Pairs(*TINY), []
    with socket.create_connection(("127.0.0.1", server.port)) as monitor:
        monitor.sendall(b"MONITOR\r\n")
        reader = threading.Thread(target=lambda: lines.extend(monitor.makefile("rb")))
        reader.start()
        sustained(service, [source.new() for _ in range(jobs)])
        monitor.sendall(b"QUIT\r\n")
        reader.join()
    calls = [
        [word.decode("unicode_escape").encode("latin-1") for word in _QUOTED.findall(line)]
        for line in lines
        if b'] "' in line and b" lua] " not in line[:40]
    ]
    return [[b"LMOVE", *call[1:-1]] if call[0] == b"BLMOVE" else call for call in calls]


def replay(server: RedisServer, calls: list[list[bytes]]) -> None:
    """Send the calls without waiting for answers, so that the server is never idle."""
    pack = server.client().connection_pool.get_connection().pack_command
    data = b"".join(piece for call in [*calls, [b"QUIT"]] for piece in pack(*call))
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        reader = threading.Thread(target=connection.makefile("rb").read)
        reader.start()
        connection.sendall(data)
        reader.join()


def replay_paced(server: RedisServer, calls: list[list[bytes]], seconds: float) -> None:
    """Send the calls one by one, spread evenly over this time."""
    connection, start = server.client().connection_pool.get_connection(), time.monotonic()
    for index, call in enumerate(calls):
        time.sleep(max(0, start + seconds * index / len(calls) - time.monotonic()))
        connection.send_command(*call)
        connection.read_response()


def replay_costs(server: RedisServer, jobs: int, send: Callable[[], None]) -> tuple[float, float]:
    """Redis's milliseconds for each job that `send` replays: to run it, and to expire it."""
    redis, process = server.client(), [psutil.Process(server.process.pid)]
    # The recorded calls name blobs in this service's folder.
    service = redis.hgetall(SERVICE_KEY)
    redis.flushall()
    redis.hset(SERVICE_KEY, mapping=service)
    database = Database(Settings(redis_url=server.url))
    before = cpu_seconds(process)
    send()
    running = cpu_seconds(process) - before
    assert int(redis.hget("iqa:stats:", "jobs score finished")) == jobs

    # Let everything expire now, as it would a day later.
    for key in ("iqa:spare:anonymous", "iqa:ended:anonymous"):
        redis.zadd(key, dict.fromkeys(redis.zrange(key, 0, -1), 1))
    before = cpu_seconds(process)
    Janitor(database, Blobs(database)).expire()
    while names := redis.srandmember("iqa:trash", 500):
        database.run("deleted", blobs=[name.decode() for name in names])
    expiring = cpu_seconds(process) - before
    assert not redis.keys("iqa:job:*")
    return 1000 * running / jobs, 1000 * expiring / jobs


def ceiling_rows(service: Service, server: RedisServer, jobs: int = 1000) -> Iterator[Row]:
    """Two cores cannot run enough workers to saturate Redis, so their calls are replayed."""
    calls = recorded_calls(service, server, jobs)
    service.stop()
    for load, send in (
        ("saturated", partial(replay, server, calls)),
        (f"at {FLEET_RATE} jobs/s", partial(replay_paced, server, calls, jobs / FLEET_RATE)),
    ):
        ms, expiry = np.median([replay_costs(server, jobs, send) for _ in range(5)], axis=0)
        measured = f"{ms:.2f} ms and {len(calls) / jobs:.1f} calls a job, {expiry:.2f} ms to expire"
        yield Row(f"Redis's CPU time for replayed jobs, {load}", "48 x 48", measured)


def rows() -> Iterator[Row]:
    # A fleet runs a Redis of its own. Without one, the embedded Valkey stands in.
    program = shutil.which("redis-server")
    with (
        tempfile.TemporaryDirectory() as name,
        RedisServer(Path(name, "redis"), program=program) as server,
    ):
        yield Row("Server", "", Path(server.program).name)
        settings = {"redis_url": server.url, "blob_url": Path(name, "blobs").as_uri()}
        with Service(Path(name), "--workers", "2", evaluation_workers=0, **settings) as service:
            service.await_rest(2)
            yield from cost_rows(service, server)
            yield from ceiling_rows(service, server)


if __name__ == "__main__":
    print_rows(rows())
