"""Files to send, and the sending of them."""

import itertools

from tests.pictures import cat, noisy, saved

_seeds = itertools.count(1)


def unseen(pixels, deviation=12):
    """A noisy version of `pixels` that no earlier call has returned, so that it is in no cache."""
    return noisy(pixels, deviation, next(_seeds))


def new_pair(width=96, height=80, candidates=1, format="PNG"):
    reference = unseen(cat(width, height), 1)
    return [saved(reference, format)] + [
        saved(unseen(reference), format) for _ in range(candidates)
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
