"""Pairs that no cache has seen, and timed calls to a running service."""

import http.client
import io
import json
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import httpx
from PIL import Image

from benchmarks.timing import photograph
from tests.service.harness import Service

_serial = count()


class Pairs:
    """A PNG and its JPEG, with one pixel changed each time."""

    def __init__(self, width: int, height: int) -> None:
        self._pixels = photograph(width, height)

    def new(self) -> tuple[bytes, bytes]:
        serial = next(_serial).to_bytes(3)
        self._pixels[0, 0] = list(serial)
        image, png, jpeg = Image.fromarray(self._pixels), io.BytesIO(), io.BytesIO()
        image.save(png, "PNG", compress_level=1)
        image.save(jpeg, "JPEG", quality=50, comment=serial.hex())
        return png.getvalue(), jpeg.getvalue()


def connect(service: Service) -> http.client.HTTPConnection:
    return http.client.HTTPConnection(service.url.removeprefix("http://"))


def submit(
    connection: http.client.HTTPConnection, pair: tuple[bytes, bytes], options: str = ""
) -> tuple[float, dict]:
    """The seconds of one round trip with `wait`, and the job."""
    request = httpx.Request("POST", "/", files={"reference": pair[0], "distorted": pair[1]})
    body, headers = request.read(), {"Content-Type": request.headers["Content-Type"]}
    started = time.perf_counter()
    connection.request("POST", f"/v1/jobs?wait=120&{options}", body, headers)
    answer = connection.getresponse().read()
    seconds, job = time.perf_counter() - started, json.loads(answer)
    assert job.get("status") == "finished", job
    return seconds, job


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
