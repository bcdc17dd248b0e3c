"""What a user asks of a deployed service."""

import httpx

from tests.service.harness import ROOT

EXAMPLES = ROOT / "examples"


def connect(container, key=None):
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    return httpx.Client(base_url=container.url, headers=headers, timeout=180, trust_env=False)


def submit(client, candidate="distorted.jpg", **options):
    names = {"reference": "reference.png", "distorted": candidate}
    files = {part: (name, (EXAMPLES / name).read_bytes()) for part, name in names.items()}
    return client.post("/v1/jobs", params=options, files=files).raise_for_status().json()


def metrics_of(job):
    """The first candidate's results. The job must have finished, and each metric have a score."""
    assert job["status"] == "finished", job
    metrics = job["results"][0]["metrics"]
    assert metrics
    assert all(result["score"] is not None for result in metrics.values()), metrics
    return metrics
