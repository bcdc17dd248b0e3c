"""Asking a running service for syntheses."""

from tests.pictures import cat, saved


def post_synthesis(client, data=None, headers=None, **options):
    files = {"reference": ("cat.png", data or saved(cat(48, 40)))}
    return client.post("/v1/syntheses", params=options, files=files, headers=headers)


def finished_synthesis(service, data=None, **options):
    service.await_workers("evaluation")
    response = post_synthesis(service.client, data, **{"iterations": 10, "wait": 120} | options)
    assert (response.status_code, response.json()["status"]) == (200, "finished"), response.text
    return response.json()


def path_of(synthesis):
    return f"/v1/syntheses/{synthesis['id']}"
