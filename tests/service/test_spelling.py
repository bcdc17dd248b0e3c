"""Unambiguous variants of a request are accepted, and answers keep the canonical spelling."""

import pytest

from tests.service.pairs import assert_problem, finished_job, new_pair, post_job


@pytest.fixture(scope="module")
def pair():
    return new_pair()


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ({"Metrics": "MAD, Psnr-RGB"}, {"metrics": "mad,psnr_rgb"}),
        ({"metrics[]": ["psnr", "SSIM"]}, {"metrics": "psnr,ssim"}),
        ({"metrics[0]": "psnr", "metrics[1]": "ssim"}, {"metrics": "psnr,ssim"}),
        ({"MAPS": "None", "color": "IGNORE"}, {"maps": "none", "color": "ignore"}),
        ({"maps": ["all", "ALL", ""]}, {"maps": "all"}),
        ({"calibration": "LIVE"}, {"calibration": "live"}),
    ],
)
def test_a_variant_means_the_same_as_the_canonical_spelling(client, pair, given, meant):
    variant, plain = (finished_job(client, *pair, **options) for options in (given, meant))
    assert variant["options"] == plain["options"]


def test_free_text_is_never_respelled(client, pair):
    tag = "MAD-none, é+&[] %41"
    assert finished_job(client, *pair, Tag=tag)["tag"] == tag


def test_every_empty_option_counts_as_left_out(client, pair):
    paths = client.get("/openapi.json").json()["paths"]

    def empty(path, method):
        parameters = paths[path][method]["parameters"]
        return {each["name"]: "" for each in parameters if each["in"] == "query"}

    plain = finished_job(client, *pair)
    response = post_job(client, *pair, headers={"Idempotency-Key": ""}, **empty("/v1/jobs", "post"))
    assert (response.json()["options"], response.json()["tag"]) == (plain["options"], None)
    for path in ("/v1/jobs", "/v1/evaluations", "/v1/syntheses"):
        assert client.get(path, params=empty(path, "get")).status_code == 200
    assert_problem(post_job(client, *pair, Metric=""), 422, "unknown_option", "'Metric'")


def test_other_routes_and_paths_take_variants_too(client, pair):
    job = finished_job(client, *pair, metrics="mad", maps="all", tag="spelling")
    url = job["results"][0]["maps"]["mad_local_error"]
    variant = client.get(url.replace("mad_local_error", "MAD-Local-Error"), params={"Style": "RAW"})
    assert variant.content == client.get(url, params={"style": "raw"}).raise_for_status().content
    listed = client.get("/v1/jobs?tag=spelling&Status=FINISHED,Failed").json()["jobs"]
    assert [each["id"] for each in listed] == [job["id"]]
    assert client.get("/v1/calibrations/Live").json()["name"] == "live"
    unlisted = post_job(client, *pair, **{"Callback-URL": "http://127.0.0.1/"})
    assert_problem(unlisted, 422, "host_not_allowed")


def test_a_variant_repeats_a_request_under_its_idempotency_key(client, pair):
    once = {"Idempotency-Key": "spelling"}
    first = finished_job(client, *pair, headers=once, metrics="psnr")
    assert finished_job(client, *pair, headers=once, Metrics="PSNR", tag="")["id"] == first["id"]
