"""Files to send, and the sending of them."""

import io
import itertools

import numpy as np
from PIL import Image

from tests.service.harness import ROOT

CONFORMANCE = ROOT / "tests" / "data" / "conformance"

_seeds = itertools.count(1)


def encoded(pixels, format="PNG", **options):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, format, **options)
    return file.getvalue()


def decoded(data):
    return np.asarray(Image.open(io.BytesIO(data)))


def photograph(width=96, height=80):
    with Image.open(CONFORMANCE / "chelsea_451x300.png") as image:
        return np.array(image.convert("RGB").resize((width, height)))


def noisy(pixels, deviation=12):
    """A version of `pixels` that no earlier call has returned, so that no cache holds it."""
    noise = np.random.default_rng(next(_seeds)).normal(0, deviation, pixels.shape)
    return np.clip(pixels + noise, 0, 255).astype(np.uint8)


def new_pair(width=96, height=80, candidates=1, format="PNG"):
    reference = noisy(photograph(width, height), 1)
    return [encoded(reference, format)] + [
        encoded(noisy(reference), format) for _ in range(candidates)
    ]


def post_job(client, reference, *candidates, headers=None, **options):
    files = [("reference", ("reference.png", reference))]
    files += [("distorted", (f"{index}.img", data)) for index, data in enumerate(candidates)]
    return client.post("/v1/jobs", params=options, files=files, headers=headers)


def finished_job(client, *files, **options):
    response = post_job(client, *files, wait=120, **options)
    assert response.status_code == 200, response.text
    assert response.json()["status"] == "finished", response.text
    return response.json()


def assert_problem(response, status, code, *mentions):
    assert response.headers["content-type"] == "application/problem+json", response.text
    problem = response.json()
    assert (response.status_code, problem["status"], problem["code"]) == (status, status, code)
    assert all(text in problem["detail"] for text in mentions), problem["detail"]
