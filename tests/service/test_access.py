import httpx
import pytest

from tests.service.harness import Service, eventually
from tests.service.pairs import assert_problem, new_pair, post_job

FIRST, SECOND = "first-key-3f9a1c", "second-key-77d0e2"


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keyed")
    with Service(folder, "--workers", "0", api_keys=f"{FIRST}, {SECOND}") as service:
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
