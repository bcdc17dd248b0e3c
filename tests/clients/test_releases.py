"""Clients that were generated from an earlier release's schema keep working."""

import copy
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests import releases
from tests.deploy.calls import EXAMPLES
from tests.deploy.tools import run
from tests.service.harness import ROOT

FROZEN = {release.name: release / "openapi.json" for release in releases.RELEASES}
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


def frozen(release):
    return json.loads(FROZEN[release].read_text())


@pytest.mark.parametrize("release", FROZEN)
def test_the_schema_keeps_every_route_parameter_field_and_enum_value(release):
    assert list(losses(contract(frozen(release)), contract(releases.schema()))) == []


def test_the_comparison_notices_each_kind_of_loss():
    old = contract(frozen("release-1"))
    new = copy.deepcopy(old)
    del new["paths"]["/v1/status"]
    new["paths"]["/v1/jobs"]["get"]["parameters"].pop()
    del new["components"]["schemas"]["Problem"]["properties"]["title"]
    new["components"]["schemas"]["Status"]["enum"].pop()
    assert len(list(losses(old, new))) == 4


@pytest.fixture(scope="module")
def run_old_program(guarded, tmp_path_factory):
    """Generates a client from a schema, and runs a release's program with it."""
    venv = tmp_path_factory.mktemp("generator")
    generator = re.search(r"openapi-python-client==\S+", (ROOT / "docs/clients.md").read_text())[0]
    run(sys.executable, "-m", "venv", venv)
    run(venv / "bin/pip", "install", generator)
    env = os.environ | {"no_proxy": "127.0.0.1", "PATH": f"{venv}/bin:{os.environ['PATH']}"}
    guarded.await_workers("evaluation")

    def generate_and_run(release, schema, folder):
        (folder / "openapi.json").write_text(json.dumps(schema))
        options = ("--path", "openapi.json", "--meta", "none", "--fail-on-warning")
        run("openapi-python-client", "generate", *options, cwd=folder, env=env)
        for program in Path(__file__).parent.glob("release_*_program.py"):
            shutil.copy(program, folder)
        program = folder / f"{release.replace('-', '_')}_program.py"
        command = [venv / "bin/python", program, guarded.url, EXAMPLES]
        return subprocess.run(command, env=env, capture_output=True, text=True, timeout=900)

    return generate_and_run


@pytest.mark.clients
@pytest.mark.parametrize("release", FROZEN)
def test_a_client_generated_from_a_release_works(run_old_program, tmp_path, release):
    done = run_old_program(release, frozen(release), tmp_path)
    assert done.stdout.endswith(f"The client of {release} works.\n"), done.stderr


@pytest.mark.clients
@pytest.mark.parametrize("change", ["new enum value", "lost field"])
def test_the_old_client_would_notice_a_break(run_old_program, tmp_path, change):
    """The old schema is altered so that today's answers are, to its client, a broken promise."""
    schema = frozen("release-1")
    models = schema["components"]["schemas"]
    if change == "new enum value":
        models["QueueName"]["enum"].remove("evaluation")
        error = "'evaluation' is not a valid QueueName"
    else:
        models["Report"]["properties"]["lost"] = {"type": "string"}
        models["Report"]["required"].append("lost")
        error = "could not be parsed: ['report']"
    assert error in run_old_program("release-1", schema, tmp_path).stderr
