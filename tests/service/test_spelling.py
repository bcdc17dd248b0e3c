"""Unambiguous variants of a request are accepted, and answers keep the canonical spelling."""

import pytest

from tests.pictures import decoded, saved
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
        ({"threshold": "MS-SSIM:0.9"}, {"threshold": "ms_ssim:0.9"}),
        ({"background": "#FFF"}, {"background": "ffffff"}),
        ({"background": "White"}, {"background": "ffffff"}),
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


def test_parts_take_variants_and_empty_fields_are_skipped(client, pair):
    reference, candidate = pair
    files = [("Reference", reference), ("distorted[]", candidate), ("distorted[1]", reference)]
    response = client.post("/v1/jobs?wait=120", files=files, data={"distorted": ""})
    sizes = [result["distorted"]["bytes"] for result in response.json()["results"]]
    assert sizes == [len(candidate), len(reference)]


def test_a_json_body_is_pointed_to_the_url_options(client):
    response = client.post("/v1/jobs", json={"reference": "http://127.0.0.1/a.png"})
    assert_problem(response, 415, "unsupported_media_type", "reference_url", "query string")


def test_a_threshold_that_no_image_can_meet_gets_a_warning(client, pair):
    def warnings(threshold):
        return finished_job(client, *pair, threshold=threshold)["results"][0]["warnings"]

    assert any("ssim:95" in warning for warning in warnings("SSIM:95"))
    assert warnings("ssim:0.95") == []


def test_crop_scores_the_common_area(client, pair):
    trimmed = saved(decoded(pair[0])[:-1, :-2])
    assert_problem(post_job(client, pair[0], trimmed), 422, "size_mismatch", "crop")
    (result,) = finished_job(client, pair[0], trimmed, resize="Crop")["results"]
    assert result["resized"] == {"image": "both", "width": 94, "height": 79}
    assert result["metrics"]["mad"]["score"] == 0
