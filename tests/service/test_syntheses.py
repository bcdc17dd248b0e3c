import time

import numpy as np
import pytest

from tests.pictures import cat, decoded, saved
from tests.service.harness import eventually
from tests.service.pairs import assert_problem
from tests.synthesis.plain import measure
from tests.synthesis.served import finished_synthesis, path_of, post_synthesis


def test_the_served_files_have_the_reported_values(service, client):
    synthesis = finished_synthesis(service, metrics="gmsd,ssim_weighted", level=["9,1", "9"])
    reference = decoded(client.get(synthesis["reference_url"]).content)
    starts = {initial["level"]: initial["values"] for initial in synthesis["initial"]}
    assert (list(starts), len(synthesis["stimuli"]), synthesis["progress"]) == ([1, 9], 8, 1)
    for image in synthesis["initial"] + synthesis["stimuli"]:
        pixels = decoded(client.get(image["url"]).content)
        assert (pixels.dtype, pixels.shape) == (np.uint8, (40, 48))
        again = {metric: measure(metric, reference, pixels) for metric in synthesis["metrics"]}
        assert image["values"] == pytest.approx(again)
        if held := image.get("held"):
            assert again[held] == pytest.approx(starts[image["level"]][held], rel=0.005)
    assert decoded(client.get(synthesis["sheet_url"]).content).shape[1] > 6 * 48
    assert_problem(client.get(f"{path_of(synthesis)}/images/other.png"), 404, "not_found")


def test_syntheses_are_listed_newest_first_until_they_are_deleted(service, client):
    older, newer = finished_synthesis(service), finished_synthesis(service)
    assert client.get("/v1/syntheses", params={"limit": 2}).json()["syntheses"] == [newer, older]
    assert client.delete(path_of(newer)).status_code == 204
    assert client.get("/v1/syntheses").json()["syntheses"][0] == older
    assert_problem(client.get(newer["stimuli"][0]["url"]), 404, "not_found")


def test_a_long_synthesis_shows_progress_and_deleting_it_frees_the_worker(service, client):
    service.await_workers("evaluation")
    levels = list(range(1, 11))
    response = post_synthesis(client, saved(cat(512, 512)), level=levels)
    assert (response.status_code, response.json()["stimuli"]) == (202, [])
    path = response.headers["Location"]
    assert eventually(lambda: client.get(path).json()["progress"]) < 0.5
    assert_problem(client.post(f"{path}/trials"), 409, "not_finished", "running")
    (process,) = service.compute_processes("evaluation")

    def is_idle():
        before = process.cpu_times().user
        time.sleep(0.3)
        return process.cpu_times().user == before

    assert client.delete(path).status_code == 204
    eventually(lambda: not process.is_running() or is_idle(), seconds=15)
    assert_problem(client.get(path), 404, "not_found")
    finished_synthesis(service)


@pytest.mark.parametrize(
    ("options", "shape", "status", "code"),
    [
        ({"metrics": "mse,mad"}, (9, 9), 422, "unknown_metric"),
        ({"metrics": "mse"}, (9, 9), 422, "invalid_option"),
        ({"level": "0"}, (9, 9), 422, "invalid_option"),
        ({"level": "high"}, (9, 9), 422, "invalid_option"),
        ({"iterations": 2001}, (9, 9), 422, "invalid_option"),
        ({"levels": 3}, (9, 9), 422, "unknown_option"),
        ({}, (7, 9), 422, "image_too_small"),
        ({}, (1100, 1000), 413, "too_many_pixels"),
        ({"iterations": 2000}, (800, 800), 422, "too_much_work"),
    ],
)
def test_what_is_over_a_limit_is_refused_and_never_queued(client, options, shape, status, code):
    before = client.get("/v1/syntheses").json()
    response = post_synthesis(client, saved(np.zeros(shape, np.uint8)), **options)
    assert_problem(response, status, code)
    assert client.get("/v1/syntheses").json() == before


def test_a_file_that_is_no_image_is_refused_by_name(client):
    assert_problem(post_synthesis(client, b"plain text, and no image"), 422, "not_an_image", "cat")
