"""Clients that were generated from the first release's schema keep working."""

import copy
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from app.api.application import create_app
from app.jobs.settings import Settings
from tests.deploy.calls import EXAMPLES
from tests.deploy.tools import run
from tests.service.harness import ROOT

FROZEN = ROOT / "tests/data/release-1/openapi.json"
PROSE = {"description", "summary", "title", "example", "examples"}


def losses(old, new, place=""):
    """What the old schema, or a part of it, offers and the new one does not."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old.keys() - (set() if place.endswith("/properties") else PROSE):
            if key in new:
                yield from losses(old[key], new[key], f"{place}/{key}")
            else:
                yield f"{place}/{key}"
    elif isinstance(old, list) and isinstance(new, list):
        for item in old:
            if all(any(losses(item, other, place)) for other in new):
                yield f"{place}: {item}"
    elif old != new and not place.endswith("/version/default"):
        yield f"{place}: {old!r} is now {new!r}"


def contract(schema):
    return {key: schema[key] for key in ("paths", "components")}


def test_the_schema_keeps_every_route_parameter_field_and_enum_value():
    today = create_app(Settings(redis_url="redis://127.0.0.1")).openapi()
    assert list(losses(contract(json.loads(FROZEN.read_text())), contract(today))) == []


def test_the_comparison_notices_each_kind_of_loss():
    old = contract(json.loads(FROZEN.read_text()))
    new = copy.deepcopy(old)
    del new["paths"]["/v1/status"]
    new["paths"]["/v1/jobs"]["get"]["parameters"].pop()
    del new["components"]["schemas"]["Problem"]["properties"]["title"]
    new["components"]["schemas"]["Status"]["enum"].pop()
    assert len(list(losses(old, new))) == 4


@pytest.fixture(scope="module")
def run_old_program(guarded, tmp_path_factory):
    """Generates a client from a schema, and runs the old program with it."""
    venv = tmp_path_factory.mktemp("generator")
    generator = re.search(r"openapi-python-client==\S+", (ROOT / "docs/clients.md").read_text())[0]
    run(sys.executable, "-m", "venv", venv)
    run(venv / "bin/pip", "install", generator)
    env = os.environ | {"no_proxy": "127.0.0.1", "PATH": f"{venv}/bin:{os.environ['PATH']}"}
    guarded.await_workers("evaluation")

    def generate_and_run(schema, folder):
        (folder / "openapi.json").write_text(json.dumps(schema))
        options = ("--path", "openapi.json", "--meta", "none", "--fail-on-warning")
        run("openapi-python-client", "generate", *options, cwd=folder, env=env)
        program = shutil.copy(Path(__file__).with_name("release_1_program.py"), folder)
        command = [venv / "bin/python", program, guarded.url, EXAMPLES]
        return subprocess.run(command, env=env, capture_output=True, text=True, timeout=900)

    return generate_and_run


@pytest.mark.clients
def test_a_client_generated_from_the_first_release_works(run_old_program, tmp_path):
    done = run_old_program(json.loads(FROZEN.read_text()), tmp_path)
    assert done.stdout == "The old client works.\n", done.stderr


@pytest.mark.clients
@pytest.mark.parametrize("change", ["new enum value", "lost field"])
def test_the_old_client_would_notice_a_break(run_old_program, tmp_path, change):
    """The old schema is altered so that today's answers are, to its client, a broken promise."""
    schema = json.loads(FROZEN.read_text())
    models = schema["components"]["schemas"]
    if change == "new enum value":
        models["QueueName"]["enum"].remove("evaluation")
        error = "'evaluation' is not a valid QueueName"
    else:
        models["Report"]["properties"]["lost"] = {"type": "string"}
        models["Report"]["required"].append("lost")
        error = "could not be parsed: ['report']"
    assert error in run_old_program(schema, tmp_path).stderr
