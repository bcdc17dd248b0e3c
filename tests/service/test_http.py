"""What HTTP clients do besides a plain request: upgrades, compression, HEAD, stalls and floods."""

import asyncio
import gzip
import json
import select
import socket
import zlib
from http.client import HTTPResponse

import httpx
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.api.compression import DecompressionError, decompressed
from tests.service.harness import Service, eventually
from tests.service.pairs import assert_problem, finished_job, new_pair, post_job

MULTIPART = {"Content-Type": "multipart/form-data; boundary=b"}
H2C = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAMAAABk"}
MAX_REQUEST = 1 << 20
ENCODERS = {
    "gzip": ("gzip", gzip.compress),
    "old name": ("X-GZIP", gzip.compress),
    "members": ("gzip", lambda data: gzip.compress(data[:99]) + gzip.compress(data[99:])),
    "zlib": ("deflate", zlib.compress),
    "raw": ("deflate", lambda data: zlib.compress(data, wbits=-15)),
    "identity": ("identity", bytes),
    "character set": ("UTF-8", bytes),
}


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    limits = {"read_timeout": 1.5, "max_request_bytes": MAX_REQUEST, "max_queued_bytes": "2MiB"}
    with Service(tmp_path_factory.mktemp("strict"), "--workers", "0", **limits) as service:
        yield service


def form(reference, *candidates):
    files = [("reference", reference), *(("distorted", data) for data in candidates)]
    return httpx.Request("POST", "/", files=files, headers=MULTIPART).read()


def head(line, headers):
    fields = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
    return f"{line} HTTP/1.1\r\nHost: localhost\r\n{fields}\r\n".encode()


def upload_head(size, **headers):
    return head("POST /v1/jobs", MULTIPART | {"Content-Length": size} | headers)


def connect(service):
    url = httpx.URL(service.url)
    return socket.create_connection((url.host, url.port), timeout=30)


def answer(connection):
    response = HTTPResponse(connection)
    response.begin()
    return httpx.Response(response.status, headers=response.getheaders(), content=response.read())


def trickle(connection, pieces, pause=0.2):
    """Send the pieces one by one, until the service answers. Returns whether it did so early."""
    for piece in pieces:
        if select.select([connection], [], [], pause)[0]:
            return True
        connection.sendall(piece)
    return False


def post_encoded(client, coding, content):
    headers = MULTIPART | {"Content-Encoding": coding}
    return client.post("/v1/jobs", content=content, headers=headers)


@pytest.mark.parametrize("chunked", [False, True])
def test_an_upgrade_offer_is_declined_and_the_body_is_read(strict, chunked):
    reference, candidate = new_pair(200, 150)
    body = form(reference, candidate)
    for _ in range(2):
        content = iter([body[:10], body[10:]]) if chunked else body
        response = strict.client.post("/v1/jobs", content=content, headers=MULTIPART | H2C)
        assert response.status_code == 202, response.text
        assert response.json()["reference"]["bytes"] == len(reference)
    assert strict.client.get("/healthz", headers=H2C).status_code == 200


def test_a_body_in_the_same_packet_as_an_upgrade_offer_is_never_taken_for_a_request(strict):
    inner = head("GET /healthz", {})
    with connect(strict) as connection:
        connection.sendall(head("POST /v1/jobs", H2C | {"Content-Length": len(inner)}) + inner)
        assert_problem(answer(connection), 415, "unsupported_media_type")
        connection.sendall(head("GET /v1/jobs", {}))
        assert "jobs" in answer(connection).json()


@pytest.mark.parametrize("offer", [{}, H2C])
def test_a_client_that_expects_100_continue_gets_it_or_an_early_refusal(strict, offer):
    body, headers = form(*new_pair()), offer | {"Expect": "100-continue"}
    with connect(strict) as connection:
        connection.sendall(upload_head(len(body), **headers))
        assert connection.recv(100) == b"HTTP/1.1 100 Continue\r\n\r\n"
        connection.sendall(body)
        assert answer(connection).status_code == 202
        connection.sendall(upload_head(MAX_REQUEST + 1, **headers))
        assert connection.recv(12, socket.MSG_PEEK) == b"HTTP/1.1 413"
        assert answer(connection).headers["connection"] == "close"


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("kind", ENCODERS)
def test_a_compressed_body_gives_the_same_files(strict, kind, chunked):
    pair, (coding, encode) = new_pair(format="BMP"), ENCODERS[kind]
    body = encode(form(*pair))
    response = post_encoded(strict.client, coding, iter([body[:1], body[1:]]) if chunked else body)
    assert response.status_code == 202, response.text
    plain = post_job(strict.client, *pair).json()
    assert response.json()["reference"]["sha256"] == plain["reference"]["sha256"]


@given(
    st.binary(min_size=1, max_size=300),
    st.integers(1, 5000),
    st.integers(1, 500),
    st.sampled_from(["gzip", "members", "zlib", "raw"]),
)
def test_decompression_does_not_depend_on_how_the_data_is_split(unit, repeats, step, kind):
    async def decode(data):
        async def chunks():
            for start in range(0, len(data), step):
                yield data[start : start + step]

        return b"".join([piece async for piece in decompressed(chunks(), coding)])

    coding, encode = ENCODERS[kind]
    packed = encode(unit * repeats)
    assert asyncio.run(decode(packed)) == unit * repeats
    with pytest.raises(DecompressionError):
        asyncio.run(decode(packed[:-1]))


def test_a_body_that_cannot_be_decompressed_says_why(strict):
    client, body = strict.client, form(*new_pair())
    packed = gzip.compress(body)
    for bad in (body, packed[:-4], packed[:-8] + bytes(8), packed + b"more"):
        assert_problem(post_encoded(client, "gzip", bad), 400, "malformed_body", "gzip")
    for coding in ("br", "zstd", "gzip, gzip"):
        response = post_encoded(client, coding, packed)
        assert_problem(response, 415, "unsupported_media_type", coding)
        assert response.headers["accept-encoding"] == "gzip, deflate"


def test_a_decompression_bomb_stops_at_the_limit(strict):
    start = form(b"x", b"y").partition(b"\r\n\r\n")[0] + b"\r\n\r\n"
    bomb = gzip.compress(start) + gzip.compress(bytes(16 << 20)) * 50
    gateway = psutil.Process(strict.process.pid)
    before = gateway.memory_info().rss
    assert len(bomb) < MAX_REQUEST
    assert_problem(post_encoded(strict.client, "gzip", bomb), 413, "request_too_large")
    assert gateway.memory_info().rss - before < 12 << 20


def test_head_answers_like_get_on_every_route(client):
    job = finished_job(client, *new_pair())
    paths = client.get("/openapi.json").json()["paths"]
    # The bodies of these two change from one moment to the next.
    changing = ("/metrics", "/v1/status")
    urls = [path for path in paths if "get" in paths[path]] + ["/", "/docs", "/static/icon.svg"]
    for url in [*urls, f"/v1/jobs/{job['id']}", job["results"][0]["maps"]["eta"]]:
        headed, got = client.head(url), client.get(url)
        assert headed.status_code == got.status_code, url
        assert headed.headers["content-type"] == got.headers["content-type"], url
        assert url in changing or int(headed.headers["content-length"]) == len(got.content), url


def test_a_405_lists_every_method_of_its_path(client):
    paths = client.get("/openapi.json").json()["paths"]
    for path, operations in (paths | {"/": ["get"], "/static/icon.svg": ["get"]}).items():
        response = client.patch(path)
        assert_problem(response, 405, "method_not_allowed")
        methods = {*map(str.upper, operations), *["HEAD"] * ("get" in operations)}
        assert set(response.headers["allow"].split(", ")) == methods, path


def test_stalled_uploads_time_out_and_free_their_memory(strict):
    start = form(bytes(MAX_REQUEST - 2000), b"")[:-500]
    with connect(strict) as first, connect(strict) as second:
        for connection in (first, second):
            connection.sendall(upload_head(MAX_REQUEST) + start)
        for connection in (first, second):
            assert_problem(answer(connection), 408, "request_timeout", "IQA_READ_TIMEOUT")
            assert connection.recv(1) == b""
    assert post_job(strict.client, *new_pair()).status_code == 202


@pytest.mark.parametrize("start", [upload_head(9999) + form(b"x")[:-12], b"GET / HTTP/1.1\r\nX: "])
def test_a_trickle_times_out_even_after_an_earlier_request(strict, start):
    with connect(strict) as connection:
        connection.sendall(head("GET /healthz", {}))
        assert answer(connection).status_code == 200
        connection.sendall(start)
        assert trickle(connection, [b"a"] * 100)
        assert_problem(answer(connection), 408, "request_timeout")


def test_a_slow_but_steady_upload_and_a_long_wait_outlast_the_time_out(strict):
    body = form(*new_pair())
    with connect(strict) as connection:
        connection.sendall(upload_head(len(body)))
        assert not trickle(connection, [body[n : n + 3000] for n in range(0, len(body), 3000)])
        job = answer(connection).json()
        connection.sendall(head(f"GET /v1/jobs/{job['id']}?wait=2", {}))
        assert answer(connection).json()["status"] == "queued"


def test_silent_connections_are_closed(strict):
    with connect(strict) as silent, connect(strict) as refused:
        refused.sendall(upload_head(MAX_REQUEST + 1))
        assert answer(refused).status_code == 413
        refused.sendall(b"the start of the body")
        assert (silent.recv(1), refused.recv(1)) == (b"", b"")


def test_headers_and_urls_have_a_size_limit(strict):
    client = strict.client
    assert client.get("/healthz", headers={"Cookie": "a" * 60_000}).status_code == 200
    for headers in ({"Cookie": "a" * 66_000}, {f"X-{n}": "a" * 100 for n in range(700)}):
        assert_problem(client.get("/healthz", headers=headers), 431, "headers_too_large")
    for line in (f"GET /?{'a' * 70_000}", f"GET /?{'a' * 700_000}", "CONNECT /", "nonsense"):
        with connect(strict) as connection:
            connection.sendall(head(line, {}))
            assert_problem(answer(connection), 400, "malformed_request")


@pytest.mark.parametrize(
    "start",
    [
        b"GET / HTTP/1.1\r\n",
        head("POST /v1/jobs", MULTIPART | {"Transfer-Encoding": "chunked"}) + b"0\r\n",
    ],
    ids=["header", "trailer"],
)
def test_an_endless_header_is_refused_before_it_ends(strict, start):
    with connect(strict) as connection:
        connection.sendall(start + b"X: " + b"a" * (1 << 20))
        assert_problem(answer(connection), 431, "headers_too_large")


def test_none_of_this_is_logged_as_a_failure(strict):
    strict.client.get("/v1/jobs", headers={"X-Request-ID": "last"})
    eventually(lambda: '"last"' in strict.log)
    events = [json.loads(line) for line in strict.log.splitlines() if line.startswith("{")]
    assert [event for event in events if event["level"] == "error"] == []
