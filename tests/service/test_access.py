import httpx
import pytest

from tests.service.harness import Service, eventually
from tests.service.pairs import assert_problem, new_pair, post_job

FIRST, SECOND, SCORING = "first-key-3f9a1c", "second-key-77d0e2", "scoring-key-c41b09"
CHROME = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0"
FIREFOX = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0"
POWERSHELL = "Mozilla/5.0 (Windows NT; Windows NT 10.0; en-US) WindowsPowerShell/5.1"


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keyed")
    keys = {"api_keys": f"{FIRST}, {SECOND}", "scoring_keys": f"{SCORING},{SECOND}"}
    with Service(folder, "--workers", "0", **keys) as service:
        yield service


@pytest.fixture(scope="module")
def keyless(tmp_path_factory):
    hosts = "iqa.example, *.team.example, tools.example:8443"
    with Service(tmp_path_factory.mktemp("open"), "--workers", "0", allowed_hosts=hosts) as service:
        yield service


@pytest.mark.parametrize("header", [None, "Bearer wrong", f"Basic {FIRST}", FIRST, "Bearer é"])
def test_nothing_but_health_and_documents_is_open_without_a_key(keyed, header):
    headers = {"Authorization": header.encode("latin-1")} if header else {}
    with httpx.Client(base_url=keyed.url, headers=headers, trust_env=False) as stranger:
        schema = stranger.get("/openapi.json").json()
        for path, operations in schema["paths"].items():
            for method in operations if path not in ("/healthz", "/readyz") else ():
                response = stranger.request(method, path)
                assert_problem(response, 401, "unauthorized")
                assert response.headers["www-authenticate"] == "Bearer"
        assert {stranger.get(path).status_code for path in ("/", "/docs", "/healthz")} == {200}


def test_a_key_sees_only_its_own_jobs(keyed):
    pair, other = new_pair(), {"Authorization": f"Bearer {SECOND}"}
    once = {"Idempotency-Key": "1"}
    mine = post_job(keyed.client, *pair, headers=once, tag="shared").json()["id"]
    theirs = post_job(keyed.client, *pair, headers=other | once, tag="shared").json()["id"]
    assert mine != theirs
    for method, suffix in [("GET", ""), ("DELETE", ""), ("GET", "/results/0/maps/eta.png")]:
        response = keyed.client.request(method, f"/v1/jobs/{mine}{suffix}", headers=other)
        assert_problem(response, 404, "not_found", "Nothing has this id")
    listed = keyed.client.get("/v1/jobs?tag=shared", headers=other).json()["jobs"]
    assert [job["id"] for job in listed] == [theirs]
    assert keyed.client.get(f"/v1/jobs/{mine}").status_code == 200


def test_no_key_or_uploaded_byte_reaches_an_answer_the_log_or_redis(keyed):
    private = b"private-bytes-of-a-user"
    answers = [
        post_job(keyed.client, private, private),
        keyed.client.post("/v1/jobs", data={"reference": private.decode()}, files={"x": b""}),
        keyed.client.get(f"/v1/jobs/{SECOND}"),
        post_job(keyed.client, *new_pair(), headers={"X-Request-ID": "last"}),
    ]
    eventually(lambda: '"last"' in keyed.log)
    stored = b"".join(path.read_bytes() for path in keyed.data_dir.glob("appendonlydir/*"))
    for text in [keyed.log.encode(), stored, *(answer.content for answer in answers)]:
        assert not any(word in text for word in (private, FIRST.encode(), SECOND.encode()))


def test_a_scoring_key_has_its_own_jobs_but_cannot_change_calibrations(keyed):
    client, scoring = keyed.client, {"Authorization": f"Bearer {SCORING}"}
    url = post_job(client, *new_pair(), headers=scoring, calibration="live").headers["location"]
    assert client.get(url).status_code == 404
    assert client.delete(url, headers=scoring).status_code == 204
    assert client.get("/v1/calibrations/live", headers=scoring).status_code == 200
    # A key that is in both lists keeps its full rights.
    both = {"Authorization": f"Bearer {SECOND}"}
    for method, code in [("PUT", "missing_part"), ("DELETE", "not_found")]:
        refused = client.request(method, "/v1/calibrations/ours", headers=scoring)
        assert_problem(refused, 403, "forbidden", "IQA_API_KEYS")
        assert client.request(method, "/v1/calibrations/ours", headers=both).json()["code"] == code


def test_scoring_keys_alone_lock_the_service(tmp_path):
    with Service(tmp_path, "--workers", "0", scoring_keys=SCORING) as service:
        assert_problem(service.client.get("/v1/jobs"), 401, "unauthorized")
        scoring = {"Authorization": f"Bearer {SCORING}"}
        assert service.client.get("/v1/jobs", headers=scoring).status_code == 200


@pytest.mark.parametrize(
    ("host", "headers", "code"),
    [
        # Programs, under any name.
        ("proxy.example", {}, None),
        ("proxy.example", {"User-Agent": POWERSHELL}, None),
        ("proxy.example", {"User-Agent": "node", "Sec-Fetch-Mode": "cors"}, None),
        # Browsers, by the name that they use.
        ("rebound.example:8000", {"User-Agent": CHROME}, "unknown_host"),
        ("localhost.rebound.example", {"User-Agent": FIREFOX}, "unknown_host"),
        ("rebound.example", {"Origin": "http://rebound.example"}, "unknown_host"),
        ("[broken", {"User-Agent": CHROME}, "unknown_host"),
        ("localhost:8000", {"Origin": "http://localhost:8000"}, None),
        ("[::1]:8000", {"User-Agent": CHROME}, None),
        ("192.0.2.7:8000", {"Origin": "http://192.0.2.7:8000"}, None),
        ("IQA.example:8000", {"Origin": "http://iqa.example:8000"}, None),
        ("a.team.example", {"User-Agent": FIREFOX}, None),
        # Browsers, by the page that sent the request.
        ("localhost", {"Origin": "https://other.example"}, "cross_site_request"),
        ("localhost:8000", {"Origin": "http://localhost:3000"}, "cross_site_request"),
        ("localhost", {"Origin": "null"}, "cross_site_request"),
        ("localhost", {"Origin": "https://tools.example"}, "cross_site_request"),
        ("localhost", {"Origin": "https://tools.example:8443"}, None),
        ("localhost", {"Sec-Fetch-Site": "same-site"}, "cross_site_request"),
        ("localhost", {"Sec-Fetch-Site": "cross-site", "Referer": "http://iqa.example/a"}, None),
        ("localhost", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, None),
        # Through a proxy that rewrites Host.
        ("127.0.0.1", {"Origin": "https://a.example", "Sec-Fetch-Site": "same-origin"}, None),
        ("127.0.0.1", {"Origin": "http://iqa.example"}, None),
    ],
)
def test_without_keys_only_foreign_pages_are_refused(keyless, keyed, host, headers, code):
    headers = headers | {"Host": host}
    response = keyless.client.get("/v1/jobs", headers=headers)
    if code:
        assert_problem(response, 403, code, "IQA_ALLOWED_HOSTS")
    else:
        assert response.status_code == 200
    assert keyed.client.get("/v1/jobs", headers=headers).status_code == 200
