"""The schema's examples show what the service really answers."""

import pytest

from tests.deploy.calls import submit

pytestmark = pytest.mark.clients


def leaves(value, path=""):
    if isinstance(value, list):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {path: value}
    return {k: v for key, part in value.items() for k, v in leaves(part, f"{path}/{key}").items()}


def test_the_example_job_is_the_answer_for_the_example_pair(guarded):
    schema = guarded.client.get("/openapi.json").json()
    (example,) = schema["components"]["schemas"]["Job"]["examples"]
    options = {
        "metrics": "quality",
        "calibration": "cid22",
        "threshold": "quality:70",
        "tag": "jpeg-q20",
    }
    shown, real = leaves(example), leaves(submit(guarded.client, wait=120, **options))
    assert shown.keys() == real.keys()
    changing = ("/id", "_at", "/attempts", "/cached", "/maps/quality", "/maps/damage")
    for path in [path for path in real if not path.endswith(changing)]:
        value = real[path]
        if isinstance(value, float):
            value = pytest.approx(value, rel=1e-3, abs=0.01)
        assert shown[path] == value, path
