import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.pictures import cat, saved
from tests.service.harness import Service
from tests.service.pairs import assert_problem, new_pair, post_job

MULTIPART = {"Content-Type": "multipart/form-data; boundary=b"}


def part(name, data):
    return f'--b\r\nContent-Disposition: form-data; name="{name}"\r\n\r\n'.encode() + data + b"\r\n"


@pytest.mark.parametrize(
    ("options", "code", "mention"),
    [
        ({"metric": "mad"}, "unknown_option", "metrics"),
        ({"metrics": "mad,vmaf"}, "unknown_metric", "'vmaf'"),
        ({"maps": "some"}, "invalid_option", "'main'"),
        ({"maps": ["all", "none"]}, "invalid_option", "several"),
        ({"wait": "121"}, "invalid_option", "120"),
        ({"wait": "nan"}, "invalid_option", "wait"),
        ({"threshold": "mad"}, "invalid_threshold", "mad:40"),
        ({"threshold": "mad:inf"}, "invalid_threshold", "mad:40"),
        ({"background": "fffff"}, "invalid_background", "ffffff"),
        ({"calibration": "mine"}, "unknown_calibration", "'mine'"),
        ({"tag": "two\nlines"}, "invalid_option", "tag"),
    ],
)
def test_a_bad_option_is_named(client, options, code, mention):
    assert_problem(post_job(client, *new_pair(), **options), 422, code, mention)


def test_a_bad_file_is_named_at_once(client):
    image = saved(cat())
    assert_problem(post_job(client, b"text", image), 422, "not_an_image", "reference 'reference")
    assert_problem(post_job(client, image, b""), 422, "empty_file", "distorted '0.img'")
    mismatch = post_job(client, image, saved(cat(48, 40)))
    assert_problem(mismatch, 422, "size_mismatch", "96 x 80", "48 x 40", "resize")


def test_parts_must_be_known_and_present(client):
    image = saved(cat())
    assert_problem(post_job(client, image), 422, "missing_part", "'distorted'")
    assert_problem(client.post("/v1/jobs"), 422, "missing_part", "'reference'")
    files = {"reference": image, "distorted": image}
    stray = client.post("/v1/jobs", files=files, data={"metrics": "mad"})
    assert_problem(stray, 422, "unknown_part", "'metrics'", "query string")
    assert_problem(client.post("/v1/jobs", json={}), 415, "unsupported_media_type", "multipart")


def test_a_part_needs_no_file_name_but_must_be_whole(client):
    reference, candidate = new_pair()
    body = part("reference", reference) + part("distorted", candidate) + b"--b--\r\n"
    job = client.post("/v1/jobs?wait=60", content=body, headers=MULTIPART).json()
    assert (job["status"], job["reference"]["name"]) == ("finished", "reference")
    cut = client.post("/v1/jobs", content=body[:-50], headers=MULTIPART)
    assert_problem(cut, 400, "malformed_body")


@given(st.binary(max_size=200), st.integers(0, 120))
def test_a_mangled_body_is_the_clients_error(client, junk, place):
    body = part("reference", b"x") + part("distorted", b"y") + b"--b--\r\n"
    response = client.post("/v1/jobs", content=body[:place] + junk, headers=MULTIPART)
    assert response.status_code in (400, 422)
    assert response.headers["content-type"] == "application/problem+json"


def test_unknown_routes_and_methods_are_problems_too(client):
    assert_problem(client.get("/v1/nothing"), 404, "not_found")
    assert_problem(client.get("/v1/jobs/no:such:id"), 404, "not_found")
    assert_problem(client.put("/v1/jobs"), 405, "method_not_allowed")


def test_limits_hold_while_the_body_streams(tmp_path):
    limits = {"max_file_bytes": "50KiB", "max_request_bytes": "120KiB", "max_pixels": 10_000}
    with Service(tmp_path, "--workers", "0", **limits) as service:
        client, image = service.client, saved(cat(), "BMP")
        oversized = post_job(client, image, bytes(60_000))
        assert_problem(oversized, 413, "file_too_large", "distorted", "IQA_MAX_FILE_BYTES")
        assert_problem(post_job(client, *[image] * 6), 413, "request_too_large", "122,880")
        chunks = [part("reference", image), *[part("distorted", image)] * 6, b"--b--\r\n"]
        chunked = client.post("/v1/jobs", content=iter(chunks), headers=MULTIPART)
        assert_problem(chunked, 413, "request_too_large")
        large = saved(cat(101, 100), "JPEG")
        assert_problem(post_job(client, large, large), 413, "too_many_pixels", "reference")
        assert post_job(client, image, image).status_code == 202
