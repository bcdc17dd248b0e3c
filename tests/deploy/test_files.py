"""What can be told from the deployment's files alone."""

import pytest

from app.jobs.settings import Settings
from tests.deploy.compose import services
from tests.deploy.image import instructions
from tests.deploy.tools import BIN, run

pytestmark = pytest.mark.deploy

CHECKS = [
    [BIN / "hadolint", "docker/Dockerfile"],
    [BIN / "shellcheck", "docker/entrypoint.sh", "docker/prometheus/start.sh", ".ci/run"],
    [BIN / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml"],
    ["promtool", "check", "config", "--syntax-only", "docker/prometheus/prometheus.yml"],
    ["promtool", "check", "rules", "--lint-fatal", "app/cli/alerts.yml"],
    ["promtool", "test", "rules", "tests/deploy/alerts_test.yml"],
]


@pytest.mark.parametrize("command", CHECKS, ids=lambda command: command[-1])
def test_the_file_passes_its_checker(command):
    run(*command)


def test_the_image_does_not_run_as_root():
    user = dict(instructions())["USER"]
    assert all(int(number) > 0 for number in user.split(":"))


def test_ports_are_published_on_loopback_only_and_redis_not_at_all():
    ports = {name: service["ports"] for name, service in services().items() if "ports" in service}
    assert ports == {"gateway": ["127.0.0.1:8000:8000"], "prometheus": ["127.0.0.1:9090:9090"]}


def test_every_setting_is_passed_through_unless_the_deployment_fixes_it():
    fixed = {"host", "port", "workers", "evaluation_workers", "data_dir", "redis_url"}
    fixed |= {"allow_anonymous", "heartbeat_file", "blob_url"}
    passed = {name for name, value in services()["gateway"]["environment"].items() if not value}
    settings = {f"IQA_{name.upper()}" for name in Settings.model_fields.keys() - fixed}
    aws = ("ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "SESSION_TOKEN", "REGION", "DEFAULT_REGION")
    assert passed == settings | {f"AWS_{name}" for name in aws}


def test_workers_are_given_no_key_and_no_callback_secret():
    for name in ("worker", "evaluation-worker"):
        assert not {"IQA_API_KEYS", "IQA_CALLBACK_SECRET"} & set(services()[name]["environment"])
